"""A plan's report.html."""

import html
from typing import Any


def page(plan: Any) -> str:
    """`plan` is a `Plan`."""
    tables = (table.to_html(float_format="{:.3g}".format) for table in (plan.choices, plan.assumptions))
    head = '<!doctype html><meta charset="utf-8"><title>Plan</title>'
    return f"{head}<pre>{html.escape(str(plan))}</pre>{''.join(tables)}"

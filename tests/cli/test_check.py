def test_a_baseline_that_cannot_be_built_is_found(command, write):
    path = write("baseline: {outages: [{cell: Nowhere}]}", "broken.yaml")
    assert 'baseline: outages: there is no cell "Nowhere"' in command("check", path, status=2).stderr


def test_a_warning_that_the_baseline_shares_is_given_once(command, write):
    path = write("{outages: [{cell: S1, start: 2h}], baseline: {controller: zero_offset}}", "late.yaml")
    assert command("check", path).stderr.count("never happens") == 1

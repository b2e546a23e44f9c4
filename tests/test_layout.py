"""The layers are checked by import-linter. This checks the files within them."""

import graphlib

import grimp


def test_no_files_import_one_another_in_a_circle():
    graph = grimp.build_graph("simhet", cache_dir=None)
    files = graph.modules - {"simhet"}  # the package itself only loads names when they are asked for
    imports = {file: graph.find_modules_directly_imported_by(file) & files for file in files}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(files) > 100

def test_a_baseline_that_cannot_be_built_is_found(command, write):
    path = write("baseline: {outages: [{cell: Nowhere}]}", "broken.yaml")
    assert 'baseline: outages: there is no cell "Nowhere"' in command("check", path, status=2).stderr

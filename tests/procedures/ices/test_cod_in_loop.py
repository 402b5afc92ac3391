from dataclasses import replace

from tests.procedures.ices.cod_in_loop import cod_study, compare


def test_fits_in_the_loop_agree_with_cold_ones_and_seldom_fail(external, tmp_path):
    study = cod_study(tmp_path)
    failed, gaps = compare(replace(study, years=7), replicates=16, cold_fits=1)
    assert failed < 0.02
    assert len(gaps) == 6
    assert gaps.max() < 0.005

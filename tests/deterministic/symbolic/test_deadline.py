from stochepi.deterministic.symbolic.deadline import within


def test_endless_algebra_is_stopped():
    def forever():
        while True:
            pass

    assert within(0.05, forever) is None
    assert within(60, lambda: 3) == 3

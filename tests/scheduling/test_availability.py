from random import Random

from app.scheduling.model.availability import Availability


def units(windows):
    return {unit for start, end in windows for unit in range(start, end)}


def test_taking_windows_away_leaves_the_difference_of_the_sets():
    random = Random(1)

    def some_windows():
        starts = random.choices(range(40), k=random.randint(0, 8))
        return [(start, start + random.randint(0, 6)) for start in starts]

    for _ in range(500):
        held, taken = some_windows(), some_windows()
        expected = units(held) - units(taken)

        left = Availability(held).without(taken)

        assert left == Availability((unit, unit + 1) for unit in expected)
        assert left.worked(10, 30) == len(expected & set(range(10, 30)))

from resolvent_hpc.parallel.groups import Groups


def hands(tasks, count):
    return [Groups(None, None, index, count).deal(range(tasks)) for index in range(count)]


def test_every_task_is_dealt_once_and_evenly():
    for count in (1, 2, 3, 7):
        for tasks in range(250):
            dealt = hands(tasks, count)
            assert sorted(task for hand in dealt for task in hand) == list(range(tasks))
            assert max(map(len, dealt)) - min(map(len, dealt)) <= 1


def test_neighbours_stay_together_and_the_ends_are_paired():
    assert hands(12, 2) == [[0, 1, 2, 9, 10, 11], [3, 4, 5, 6, 7, 8]]

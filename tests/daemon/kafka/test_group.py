from rtue_daemon.kafka.group import share_out

ALL = [0, 1, 2, 7]


def offer(*serves, can=ALL):
    return {"serves": serves, "can": can}


def test_a_newcomer_takes_its_share_and_no_other_network_moves():
    shares = share_out({"new": offer(), "a": offer(0, 2), "b": offer(1, 7)})
    assert sorted(map(len, shares.values())) == [1, 1, 2]
    assert set(shares["a"]) <= {0, 2}
    assert set(shares["b"]) <= {1, 7}


def test_each_network_has_one_owner_even_when_two_claim_it():
    shares = share_out({"woken": offer(0, 1), "other": offer(0, 1, 2, 7)})
    assert sorted(shares["woken"] + shares["other"]) == ALL
    assert len(shares["woken"]) == 2


def test_a_network_goes_only_to_an_instance_that_is_configured_for_it():
    assert share_out({"old": offer(can=[0]), "new": offer()}) == {"old": [0], "new": [1, 2, 7]}

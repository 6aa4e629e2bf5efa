import time

from rtue_daemon.config.sections import ClockParams
from tests.daemon.helpers import on_kafka, seven_site
from tests.support.feeds import demand, reading, tick


def test_the_status_and_a_metric_say_what_the_clock_waits_for(kafka):
    def wait_until_waiting(reason):
        status = daemon.wait_status(lambda status: status["waiting_for"] == reason)
        assert daemon.metric("rtue_waiting_seconds", reason=reason) > 0
        return status

    now = time.time()
    with on_kafka(kafka, seven_site(step_s=1), clock=ClockParams(max_wait_s=0.05)) as daemon:
        kafka.send("demand", [demand(now - 36_000, 0.25)])
        daemon.wait_status(lambda status: status["vehicles_departed"])
        kafka.send("demand", [demand(now - 10, 0.25)])
        assert f"{kafka.prefix}.demand/0 has jumped 35," in wait_until_waiting("jump")["waiting_detail"]
        kafka.send("demand", [demand(now - 9, 0.25)])
        daemon.wait_status(lambda status: status["vehicles_departed"] == 0.75)

        kafka.send("detectors", [reading(now + 2 * 86_400), tick(now + 3 * 86_400)])
        events = wait_until_waiting("date")["events"]
        assert daemon.wait_status(lambda status: status["events"] > events + 1)["clock"] < time.time()

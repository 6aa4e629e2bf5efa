import json

from rtue_daemon.http.api import guidance as stream
from rtue_daemon.live.committed import NetworkView, Publication
from tests.daemon.helpers import batch, seven_pipeline
from tests.support.feeds import picture, seven_feed


async def test_a_slow_client_skips_to_the_present_picture(monkeypatch):
    monkeypatch.setattr(stream, "_BACKLOG_ROWS", 50)
    pipeline = seven_pipeline(time_threshold=0)
    view, published = NetworkView(pipeline.site), []
    subscription = stream.Subscription(view)
    view.subscribers.add(subscription.offer)
    pipeline.admit(batch(*seven_feed(600)))
    while pipeline.is_due(600):
        applied = pipeline.apply_next()
        publication = Publication("default", applied.result.guidance)
        view.publish(applied.result, applied.snapshot, publication)
        published += [json.loads(record.value) for record in publication.records]
    view.withdraw()

    received = []
    while publication := await subscription.take(0):
        received += [json.loads(record.value) for record in publication.records]
    assert len(received) < 10 < len(published)
    assert picture(received) == picture(published)

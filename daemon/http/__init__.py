"""The HTTP server: health, metrics, status, messages in and guidance out.

`app` lists every route. Their handlers are in `api/` and `page/`, which share what `watch` keeps for each
network, and all stand on `context`.
"""

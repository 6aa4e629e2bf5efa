"""The route service of OSRM, so that its clients get their routes from the guidance."""

"""Which record is kept, and for how long.

A stamp is only ever compared with another from the same origin, and age is counted from when a record
arrived. So the routers' clocks need not agree.
"""

from math import inf

from router_agent.protocols.gossip.paths import Topology
from router_agent.protocols.gossip.record import Key, Record
from router_agent.protocols.refusals import RefusedError

MAX_RECORDS = 50_000


class Database:
    def __init__(self) -> None:
        self.records: dict[Key, Record] = {}
        self.renewed: dict[Key, float] = {}  # when each arrived, the oldest first
        self._expired: dict[Record, float] = {}  # and when each was last heard
        self._topology: Topology | None = None

    def live(self) -> list[Record]:
        return [record for record in self.records.values() if record.is_live]

    @property
    def topology(self) -> Topology:
        """Of the live records. A mere renewal leaves it as it is."""
        if self._topology is None:
            self._topology = Topology(self.live())
        return self._topology

    def accept(self, record: Record, now: float) -> bool:
        """Keep the record if it is strictly newer. Raises `RefusedError` if there is no room."""
        # Neighbours drop a record a little later than we do. Were we to take it back, it would go round
        # for ever, and one dated far ahead would shut out its router's true records for ever.
        if record in self._expired:
            self._expired[record] = now
            return False
        known = self.records.get(record.key)
        if known is None and len(self.records) + len(self._expired) >= MAX_RECORDS:
            raise RefusedError("record_limit", f"the database has {MAX_RECORDS} records, which is the limit")
        if known is not None and record.stamp <= known.stamp:
            return False
        self.put(record, now)
        return True

    def put(self, record: Record, now: float) -> None:
        if record.key not in self.records or self.records[record.key].cost != record.cost:
            self._topology = None
        self.records[record.key] = record
        self.renewed.pop(record.key, None)
        self.renewed[record.key] = now

    @property
    def oldest(self) -> float:
        return next(iter(self.renewed.values()), inf)

    def expire(self, expiry: float, now: float) -> None:
        """Drop the records that were not renewed for `expiry` seconds."""
        self._expired = {record: heard for record, heard in self._expired.items() if now < heard + 2 * expiry}
        for key in [key for key, renewed in self.renewed.items() if renewed + expiry <= now]:
            del self.renewed[key]
            self._topology = None
            self._expired[self.records.pop(key)] = now

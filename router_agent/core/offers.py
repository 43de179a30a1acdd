"""What one protocol is given to advertise from outside itself, kept up to date a few prefixes at a time."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice

from router_agent.core.addresses import Prefix
from router_agent.core.engine import Link
from router_agent.core.redistribution import DEFAULT_RULE, TAG_BASE, Source, offered_floating, own_offers
from router_agent.core.rib import Rib
from router_agent.core.settings import Config, Redistribute, RedistributeRule, SessionProtocol

MOST_FROM_BGP = 10_000  # an internet's table would bring down every router of an IGP


class Offers:
    def __init__(self) -> None:
        self.tags: Mapping[Prefix, int] = {}  # of all that is offered
        self.metrics: Mapping[Prefix, int] = {}  # where a rule sets one
        self._learned: dict[
            Source, dict[Prefix, int]
        ] = {}  # the tags, by the protocol that has the best route

    @property
    def is_over_limit(self) -> bool:
        from_bgp = (
            learned for source, learned in self._learned.items() if source.protocol == SessionProtocol.BGP
        )
        return len(next(from_bgp, ())) > MOST_FROM_BGP

    def follow(self, prefixes: Sequence[Prefix], config: Config, rib: Rib, into: Source) -> None:
        """The best routes to these prefixes may have changed."""
        rules, before = config.redistributed, self._learned
        self._learned = {}
        for source in (each for each in rib.sources if each.setting in rules):
            chosen = filter(rules[source.setting].holds, prefixes)
            if source.families != into.families:
                chosen = filter(lambda prefix: prefix.family in into.families, chosen)
            offered = source.redistributed(rib.selected(source, chosen), into)
            learned = self._learned[source] = before.get(source, {})
            for prefix in prefixes:
                if prefix not in offered:
                    learned.pop(prefix, None)
            learned |= offered

    def update(self, config: Config, rib: Rib, links: Iterable[Link], into: Source) -> bool:
        """Work out `tags` and `metrics`. Returns whether they changed."""
        tags: dict[Prefix, int] = {}
        metrics: dict[Prefix, int] = {}
        for rule, offered in self._by_rule(config, rib, links, into):
            for prefix in metrics.keys() & offered.keys():
                del metrics[prefix]
            tags |= offered
            metrics |= dict.fromkeys(offered, rule.metric) if rule.metric else {}
        before, self.tags, self.metrics = (self.tags, self.metrics), tags, metrics
        return before != (tags, metrics)

    def _by_rule(
        self, config: Config, rib: Rib, links: Iterable[Link], into: Source
    ) -> Iterator[tuple[RedistributeRule, dict[Prefix, int]]]:
        """Of two that offer one prefix, the later counts."""
        rules = config.redistributed
        if Redistribute.STATIC in rules:
            yield rules[Redistribute.STATIC], offered_floating(config, rib.static.floating, rib.routes)
        for source, learned in self._learned.items():
            most = MOST_FROM_BGP if source.protocol == SessionProtocol.BGP else None
            yield rules[source.setting], dict(islice(learned.items(), most))
        if config.follows_own_default:
            default = into.families[0].default_route
            if best := rib.routes.get(default):
                yield DEFAULT_RULE, rib.source_of(best).default_for(best, into)
            elif default in rib.static.floating:
                yield DEFAULT_RULE, {default: TAG_BASE}
        for rule, prefixes in own_offers(config, links, rib.static.plain):
            yield rule, dict.fromkeys(prefixes, rule.tag or 0)

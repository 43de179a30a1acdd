"""`analyze --suggest`: the new links and the costs that would help most.

design   a topology with the changes so far, as a plan
lines    those changes as lines to paste
entries  what a new link between two routers would look like in the file
links    the search for new links
costs    the search for costs

The searches estimate. What a suggestion says is found by analysing the changed topology as a whole.
"""

from __future__ import annotations

from router_lab.whatif.result import Analysis, Suggestions
from router_lab.whatif.run import Study
from router_lab.whatif.suggest.costs import MOST_COSTS, change_costs
from router_lab.whatif.suggest.design import Design
from router_lab.whatif.suggest.links import MOST_LINKS, add_links

MOST_RUNS = MOST_LINKS + MOST_COSTS  # further analyses


def suggestions_for(study: Study, analysis: Analysis) -> Suggestions:
    design = add_links(Design(study, analysis))
    notes = []
    if not analysis.totals.cutting:
        notes.append("No new link is needed: no failure cuts a flow off.")
    elif len(design.links) == MOST_LINKS and design.analysis.totals.cutting:
        notes.append(f"The search ends at {MOST_LINKS} links. Add them and run it again for more.")
    elif design.analysis.totals.cutting:
        further = "further " * bool(design.links)
        notes.append(f"No {further}link between two routers was found that keeps more flows alive.")
    if analysis.totals.cutting and study.network.own_configs:
        notes.append("A router with its own configuration gets no new link, since that would not name it.")
    if not analysis.demands:
        notes.append("Costs are suggested only with demands.")
    elif study.network.by_cables:
        notes.append("No costs are suggested, since some routing is unknown.")
    elif not (design := change_costs(design)).costs:
        notes.append("No change of a cost was found that lowers the worst load.")
    return design.as_suggestions(notes)

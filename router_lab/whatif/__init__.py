"""The work of `analyze`: what every failure would do to a plan, with no lab. `analysis.impact` calculates.

failures      the links, interfaces, routers and shared risks to fail, alone or in pairs
demands       the traffic between the nodes
result        what an analysis found
"""

from router_agent.protocols.view import Summary, View


class ProtocolView(View):
    limits = "A beacon is heard only next door."

    def adjacencies(self):
        return []

    def tree(self):
        return []

    def paths(self, route):
        return []

    def describe_packet(self, payload):
        return Summary("beacon", payload.hex())

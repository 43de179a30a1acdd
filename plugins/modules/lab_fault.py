"""The options of the action plugin of this name."""

DOCUMENTATION = """
module: lab_fault
short_description: Make or undo a fault in a running lab
description:
  - Takes the keys of a scenario's step. It makes the fault, waits until the network has converged, and
    returns what the fault cost. If the network does not converge or misses O(expect), the task undoes its
    fault and fails.
  - The fault lasts until a task with O(state=absent) undoes it, or until C(failover) or the build stage of
    C(up) runs.
  - The lab keeps a list of these faults, so a second run changes nothing. Check mode and diff mode read it.
  - It runs on the controller, whatever the play's hosts are. O(cut) and O(power_off) need root there, so give
    C(-K) if sudo asks for a password.
  - Ansible runs no C(always) for a host that is unreachable. If the fault turns off a host of the play, give
    the block C(ignore_unreachable).
  - "A place is a link's name, C({link: L, node: N}) or C({node: N, interface: I})."
options:
  state:
    description: With V(absent) and neither a fault nor a O(name), all faults are undone.
    type: str
    choices: [present, absent]
    default: present
  shut: {description: Set the interfaces at this place down., type: raw}
  cut: {description: Unplug the interfaces at this place., type: raw}
  drop: {description: "Drop all frames at this place. For one direction, give C(from) or C(to).", type: raw}
  lose: {description: "Drop a share of the frames: a place, with C(percent).", type: dict}
  delay: {description: "Delay what the interfaces send: a place, with C(ms).", type: dict}
  limit: {description: "Limit the rate at which they send: a place, with C(mbps).", type: dict}
  cost: {description: "Change their cost in the running daemons: a place, with C(cost).", type: dict}
  stop: {description: Stop this node's routing daemon cleanly., type: raw}
  kill: {description: Kill this node's routing daemon., type: raw}
  freeze: {description: Freeze this node's routing daemon., type: raw}
  power_off: {description: Cut this node's power., type: raw}
  partition: {description: Drop every frame between these nodes and all others., type: list, elements: str}
  announce: {description: "Have a router announce a prefix in BGP: C({node: N, prefix: P}).", type: dict}
  withdraw: {description: "Have a router withdraw one of its prefixes: C({node: N, prefix: P}).", type: dict}
  leak: {description: Have this router send its peers and providers every route., type: raw}
  reset:
    description: "Reset a BGP session: C([A, B]) or a link's name. The task always counts as changed."
    type: raw
  together: {description: Several faults to make at once., type: list, elements: dict}
  reboot: {description: Reboot this node. The task always counts as changed., type: raw}
  flap:
    description: Shut and restore a place, with C(times), C(down_ms) and C(up_ms). It is always a change.
    type: raw
  for_ms: {description: Undo the fault after this time. The task always counts as changed., type: int}
  wait: {description: "Only measure, for this many seconds or for a time such as V(500ms).", type: str}
  name: {description: A name by which a later task can undo this one's faults., type: str}
  restore: {description: "Undo the faults of these names, or V(all).", type: list, elements: str}
  watch_ms: {description: Measure for at least this long., type: int}
  expect: {description: "Limits, such as C(outage_ms), C(unreachable) and C(min_mbps_after).", type: dict}
  flows:
    description:
      - The flows to measure. By default UDP flows between all clients.
      - "Each is C([FROM, TO]), C([FROM, TO, tcp]) or C({from: A, to: B, protocol: tcp, mbps: 10})."
      - "Each runs in every family of the lab, unless it has a C(family), as in C([FROM, TO, ipv6])."
    type: list
    elements: raw
  rate: {description: Packets a second in each UDP flow., type: int}
  settle_ms: {description: For how long the routes must be right and unchanged. By default 500., type: int}
  strict: {description: Fail if a flow is cut off and O(expect) does not allow that., type: bool}
  measure:
    description: With V(false), only make or undo the fault. The task then neither waits nor measures.
    type: bool
    default: true
  patience:
    description: How many seconds the network may take to converge. 0 lets the lab's size and timers decide.
    type: float
    default: 0
"""

EXAMPLES = """
- name: Look at the network without R2's link to the west
  block:
    - name: Shut the interface
      lab_fault:
        shut: {node: R2, link: west}
        expect: {outage_ms: 500}

    - name: Ask R1 for its route
      ansible.builtin.command: ip route get 192.168.2.10
      delegate_to: R1
  always:
    - name: Undo all faults
      lab_fault:
        state: absent
"""

RETURN = """
faults:
  description: All faults that the lab has after the task, in words.
  returned: always
  type: list
  elements: str
step:
  description: The figures, with the keys of a step in report.json, such as C(outage_ms) and C(flows).
  returned: when the task changed something and measured it
  type: dict
"""

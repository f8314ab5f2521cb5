format: 1
name: "Drill 2: nested damage, too few crews"
description: >
  A squall line leaves faults one behind another on the 69-bus feeder. Some repairs bring back
  nothing until another is done, and there are more jobs than crews.
assumptions:
  - >-
    Published: the feeder's loads and impedances (Baran and Wu, 1989). All else is illustrative.
network: networks/irma-69
wind: {file: winds/two-feeders.csv}
fragility: {model: none}
damage:
  - {line: 10-11, at_h: 1.5, repair_h: 4}
  - {line: 17-18, at_h: 2, repair_h: 2}
  - {line: 56-57, at_h: 2.75, repair_h: 3}
  - {line: 33-34, at_h: 3.25, repair_h: 1}
  - {line: 60-61, at_h: 4, repair_h: 2.5}
  - {line: 24-25, at_h: 4.5, repair_h: 1.5}
crews: {count: 2, response_h: 0.25, travel_h: 0.75}

drill:
  hours: 24
  minutes_per_s: 2
  briefing: |
    A squall line crosses the feeder from hour 1 to hour 5, and no crew can work in it. You have
    two crews. Buses 12, 21, 49 and 64 are critical; there is a battery at 21 and a generator at 64.

    A fault on a line without a switch keeps its whole zone dead, and you learn only the zone until
    a crew is there. Work out which repair brings load back, and which a tie has made less urgent.
    A repair crew isolates its own site and replaces its fuse; any other work at a manual switch
    takes a crew too. Not everything will work when you need it.
  goals:
    - {text: Close a tie or start an island to get round damage., check: rerouted}
    - {text: Have all load back by hour 18., check: served, by_h: 18}
    - {text: End with all damage repaired., check: repaired, at_end: true}
    - {text: End with the grid in its normal state., check: normal, at_end: true}
    - {text: Give no unsafe order., check: safe}
  injects:
    - {kind: stuck_switch, at_h: 1, target: 15-46, for_h: 3}
    - {kind: lost_crew, at_h: 9.5, target: C2, for_h: 3}

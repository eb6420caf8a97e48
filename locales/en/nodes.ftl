### Nodes, their health, and incidents.

nav-nodes = Nodes
nav-status = Network status
resellers-view = What resellers see
nodes-need-server = Add a Marzban server, and its nodes will appear here.
no-nodes = This server has no nodes, so its master carries all the traffic.
not-sampled = Asking the server about its nodes…
map-stale = This is from { $value }. Newer figures have not come in.
master = Master
node-of = A node of { $value }
see-node = See the node
see-server = See the server
see-plans = See the plans

health-score = Health score
health-unknown = Unknown
health-disabled = Disabled
health-connecting = Connecting
health-healthy = Healthy
health-busy = Busy
health-idle = No traffic yet
health-congested = Congested
health-silent = Silent
health-down = Down
health-unreachable = Not answering
state-since = Changed { $value }
unscored-unknown = Its server does not say how it is, so it has no score.
unscored-disabled = It is switched off, which is no fault, so it has no score.
unscored-connecting = Marzban is connecting to it.
cost-none = Nothing counts against it.
cost-unreachable = Marzban does not answer
cost-not-connected = Marzban has no running Xray there
cost-load = At { $value } of its capacity
cost-silent = Connected, but its counters have stood still for { $value }
cost-idle = Connected, but its counters stand still
cost-uptime = Up for { $value } of the last day
cost-drops = { $value_n ->
    [one] Dropped once in the last hour
   *[other] Dropped { $value } times in the last hour
}
cost-cpu = Processor at { $value }
cost-memory = Memory at { $value }

node-traffic = Traffic
downlink = Downlink
uplink = Uplink
machine = Processor and memory
machine-is = CPU { $value }, memory { $other }
cpu = Processor
memory = Memory
two-figures = { $value } and { $other }
not-measured = Not measured
nothing-measured = Nothing was measured in this time. A speed needs two polls, a minute apart.
span = Period
span-hour = Hour
span-day = Day
span-month = Month
capacity = Capacity
capacity-estimated = Estimated from its peaks
capacity-unknown = Not entered, and too new to estimate
capacity-hint = What its link can carry in one direction. Left empty, it is estimated from last week's peaks, which is only a guess.
load-of = { $value } of { $other }
load-of-estimate = { $value } of an estimated { $other }
uptime = Up in the last day
xray-version = Xray

node-is-congested = { $node } is congested
node-is-idle = { $node } has carried no traffic
node-is-silent = { $node } has stopped carrying traffic
node-is-down = { $node } is down
node-is-unreachable = { $node } does not answer
node-was-congested = { $node } was congested
node-was-silent = { $node } carried no traffic
node-was-down = { $node } was down
node-was-unreachable = { $node } did not answer
advice-none = No node is in trouble. There is nothing to do.
advice-steer = { $trouble }: send new users to { $to }.
advice-steered = { $trouble }. New users are being sent to { $to }.
advice-unmapped = { $trouble }. To keep new users off it, say which inbounds lead to it.
advice-shared = { $trouble }, but new users cannot be steered away, because it shares all its inbounds with other nodes. Give it an inbound of its own in Marzban.
advice-only-way = { $trouble }, and the plans that use it have no other inbound to give.
advice-not-sold = { $trouble }. No plan on sale leads new users to it.
advice-alone = { $trouble }, and its server has no healthy node to send new users to.
advice-other-servers = { $trouble }, and its server has no healthy node left. Plans that are sold on several servers go to the healthiest.
advice-idle = { $trouble }, though it is connected. Check that a host points to it and that customers can reach it.
advice-unreachable = { $trouble }, so nothing can be sold there and the state of its nodes is unknown.
advice-outdated = Things have changed, and that is no longer the advice.
other-inbounds = the other inbounds
choose-inbounds = Choose its inbounds
steer-plans = { $value_n ->
    [one] Steer one plan
   *[other] Steer { $value } plans
}
steered = From now on these plans leave nodes in trouble out. Each plan's page can switch that off.

steering = Nodes and servers
avoid-sick-nodes = Leave congested or dead nodes out
avoid-sick-nodes-hint = A new subscriber does not get the inbounds that lead only to such nodes, and is not given them later. If no other inbound is left, it gets them all.
also-on = Also sell it on
also-on-hint = Each new subscriber goes to the healthiest server, and stays there.
also-on-lacks = One of these servers cannot sell it. { $why }
and-more-servers = and { $value } more
plan-steers = Avoids nodes in trouble

add-node = Add a node
add-node-about = First install Marzban-node on the machine, and give it this server's certificate.
edit-node-about = Saving a change makes Marzban connect to the node afresh, which cuts its users off for a moment.
node-port = Port
node-api-port = API port
coefficient = Usage coefficient
coefficient-is = counts × { $value }
coefficient-hint = With 2, each GB through this node takes 2 GB from a subscriber.
coefficient-not-set = The node was added, but its usage coefficient could not be set. Enter it here again. { $why }
as-host = Add it to everyone's links?
as-host-false = No, I will set its hosts in Marzban
as-host-about-false = With an inbound of its own, new users can be steered to it or away from it.
as-host-true = Yes, as a host of every inbound
as-host-about-true = Every user gets its address at once. The hosts stay even if the node is deleted.
invalid-node-address = Enter only an IP address or a host name, with no port or http://.
node-ports-equal = The two ports must differ.
node-name-taken = This server already has a node of that name.
node-added = The node is added, and Marzban is connecting to it.
node-gone = Marzban no longer has this node. It will leave the map in a minute.
node-disabled = The node is disabled. Enable it first.
master-not-a-node = This is the server's master, which is managed on its own machine.
node-do-reconnect = Reconnect
node-do-enable = Enable
node-do-disable = Disable the node
node-do-delete = Delete the node
node-disable-about = Its users are cut off until you enable it again. Its hosts stay in their links.
node-delete-about = Its traffic history is erased, here and in Marzban. Its hosts stay in users' links until you remove them in Marzban.
node-did-reconnect = Marzban is connecting to the node afresh.
node-did-enable = The node is enabled.
node-did-disable = The node is disabled.
node-did-delete = The node is deleted.
node-certificate = Certificate for nodes
node-certificate-about = Save this on the node's machine, in the file that its SSL_CLIENT_CERT_FILE names. It is the same for all of this server's nodes.

placement = Place, capacity and inbounds
country = Country
country-none = Not set
location-name = Name for resellers
location-name-hint = Left empty, they see its country.
leading-inbounds = Inbounds that lead to it
leading-inbounds-hint = Marzban cannot put a user on a node. Users reach one only through the hosts of their inbounds.
inbounds-suggested = The ticked ones have a host at this node's address. Save to confirm them.
no-inbounds-chosen = No inbounds chosen yet
also-leads-to = Leads to { $value }

node-log = Live log
log-filter = Show only lines with…
log-pause = Pause
log-resume = Resume
log-live = Connected
log-lost = { $value } Trying again…
log-closed = The connection to Marzban was closed.
log-away = No connection to Komaki. Trying again…
log-empty = No lines to show.
log-needs-script = The live log needs JavaScript.
fault-log-refused = Marzban refuses this log, as it does while a node is not connected.
fault-no-socket = The WebSocket was answered with { $status }. A proxy in front of Marzban must let WebSockets through.

incident = Incident
incidents = Incidents
incidents-empty = No incidents. One opens when a node has been down, congested or silent for three minutes.
filter-ongoing = Ongoing
filter-over = Over
filter-compensated = Compensated
incident-began = Began
incident-ended = Ended
incident-lasted = Length
incident-inbounds = Inbounds
incident-since = On { $server }, since { $time }
notice-incident-over = The incident at { $value } is over
compensation = Compensation
compensation-about = Free days for active subscribers with an end date who had these inbounds at the time. Resellers pay nothing. It can be given only once.
compensation-early = The incident is still going on, and no more days can be given for it afterwards.
affected-count = { $value_n ->
    [one] One subscriber
   *[other] { $value } subscribers
}
compensate = { $value_n ->
    [one] Give them to one subscriber
   *[other] Give them to { $value } subscribers
}
compensated = { $value_n ->
    [one] Granted: { $other } for one subscriber.
   *[other] Granted: { $other } each for { $value } subscribers.
}
compensated-already = Compensation for this incident has already been given.
nobody-affected = No active subscriber was affected.
follow-compensation = See how it went

status-about = How each location is doing now.
status-empty = Nothing is known of the locations yet.
place-is = { $value }: { $other }
location-working = Working
location-slow = Slow
location-disrupted = Disrupted
location-down = Down
location-unknown = No news
location-about-slow = It is very busy. Another location will be faster.
location-about-disrupted = Some connections may fail.
location-about-down = Customers should use another location for now.

-- Nodes, their history and incidents, and steering sales by them.

-- What sales need to know of a server's nodes.
ALTER TABLE servers ADD fitness jsonb NOT NULL DEFAULT '{}';

ALTER TABLE plans
    ADD avoids_sick_nodes boolean NOT NULL DEFAULT false,
    -- The other servers that it is sold on. One that has been removed is ignored.
    ADD also_on uuid[] NOT NULL DEFAULT '{}';

CREATE TABLE node_polls (
    server_id uuid PRIMARY KEY REFERENCES servers ON DELETE CASCADE,
    due_at    timestamptz NOT NULL,
    -- When the latest stored reading began. An older one is discarded.
    read_at   timestamptz,
    answered  boolean NOT NULL DEFAULT true,
    listed    boolean NOT NULL DEFAULT true,
    machine   jsonb,
    -- The addresses that customers are given for each inbound.
    hosts     jsonb NOT NULL DEFAULT '{}'
);

CREATE TABLE nodes (
    id           uuid PRIMARY KEY,
    server_id    uuid NOT NULL REFERENCES servers ON DELETE CASCADE,
    -- NULL is the master, which has no address or ports of its own.
    marzban_id   bigint,
    name         text NOT NULL,
    search_key   text NOT NULL,
    connection   jsonb,
    status       text NOT NULL,
    message      text,
    xray_version text,
    -- What the operator says of it.
    country      text,
    location     text,
    capacity     bigint CHECK (capacity > 0),
    inbounds     text[] NOT NULL DEFAULT '{}',
    counter      jsonb NOT NULL DEFAULT '{}',
    health       jsonb NOT NULL DEFAULT '{}',
    CHECK ((marzban_id IS NULL) = (connection IS NULL))
);
CREATE UNIQUE INDEX ON nodes (server_id, coalesce(marzban_id, -1));

-- Each poll is added to one bucket of each width, and narrow buckets are dropped sooner.
CREATE TABLE node_history (
    node_id       uuid NOT NULL REFERENCES nodes ON DELETE CASCADE,
    width         integer NOT NULL,
    at            timestamptz NOT NULL,
    polls         integer NOT NULL,
    up_polls      integer NOT NULL,
    drops         integer NOT NULL,
    -- The time in which the bytes were counted. A gap adds to neither.
    seconds       integer NOT NULL,
    uplink        bigint NOT NULL,
    downlink      bigint NOT NULL,
    -- The master's: how many readings, and the sums of their percentages.
    machine_polls integer NOT NULL,
    cpu           integer NOT NULL,
    memory        integer NOT NULL,
    PRIMARY KEY (node_id, width, at)
);

CREATE TABLE incidents (
    id          uuid PRIMARY KEY,
    server_id   uuid NOT NULL REFERENCES servers ON DELETE CASCADE,
    node_id     uuid REFERENCES nodes ON DELETE SET NULL,
    name        text NOT NULL,
    search_key  text NOT NULL,
    -- The worst state that it reached.
    kind        text NOT NULL,
    -- Those that led to the node. None stands for all.
    inbounds    text[] NOT NULL,
    began_at    timestamptz NOT NULL,
    ended_at    timestamptz,
    days_given  integer CHECK (days_given > 0),
    given_by    uuid REFERENCES members,
    given_to    integer,
    batches     uuid[] NOT NULL DEFAULT '{}',
    CHECK ((days_given IS NULL) = (given_by IS NULL))
);
CREATE UNIQUE INDEX one_open_incident ON incidents (node_id) WHERE ended_at IS NULL;
CREATE INDEX ON incidents (began_at, id);

-- Compensation that has been promised and is in no batch yet.
CREATE TABLE days_owed (
    incident_id   uuid NOT NULL REFERENCES incidents ON DELETE CASCADE,
    subscriber_id uuid NOT NULL REFERENCES subscribers,
    -- The idempotency key of the batch that is being placed for it.
    batch_key     text,
    PRIMARY KEY (incident_id, subscriber_id)
);

-- Orders, the subscribers they make, and the record of what happened.

CREATE TABLE subscribers (
    id                 uuid PRIMARY KEY,
    reseller_id        uuid NOT NULL REFERENCES resellers,
    server_id          uuid NOT NULL CONSTRAINT subscriber_server REFERENCES servers,
    username           text NOT NULL,
    -- With server and username, this is the subscriber: a name can be used again.
    marzban_created_at timestamp NOT NULL,
    note               text NOT NULL,
    search_key         text NOT NULL,
    plan_name          text,
    created_at         timestamptz NOT NULL,
    -- The entitlement: what was paid for, and how much of this period's data is used by our count.
    paid               jsonb NOT NULL,
    paid_data_limit    bigint CHECK (paid_data_limit > 0),
    disabled           boolean NOT NULL DEFAULT false,
    -- Disabled because its reseller ran out or was suspended.
    suspended          boolean NOT NULL DEFAULT false,
    -- Deleted and paid out. One that is only missing from Marzban may come back.
    closed             boolean NOT NULL DEFAULT false,
    -- Whether its traffic is billed to the wallet, and to the quota.
    meter              jsonb NOT NULL,
    queued             jsonb,
    auto_renew         jsonb,
    -- All its traffic since it became a subscriber. Nothing lowers this.
    counted_traffic    bigint NOT NULL DEFAULT 0,
    -- Used beyond what was paid for in earlier periods, through drift.
    unpaid_traffic     bigint NOT NULL DEFAULT 0,
    unpaid_seconds     bigint NOT NULL DEFAULT 0,
    differences        jsonb NOT NULL DEFAULT '[]',
    -- The order that Marzban's note should name.
    last_order_id      uuid,
    -- Until then a request that timed out may still land.
    unsure_until       timestamptz,
    -- One has landed, and the entitlement must be sent again.
    late_write         boolean NOT NULL DEFAULT false,
    -- When it next needs an order that nobody asks for.
    chore_at           timestamptz,
    -- The mirror: what Marzban last reported.
    status             text NOT NULL
                       CHECK (status IN ('active', 'disabled', 'limited', 'expired', 'on_hold', 'deleted')),
    data_limit         bigint CHECK (data_limit > 0),
    used_traffic       bigint NOT NULL,
    lifetime_traffic   bigint NOT NULL,
    expire             timestamptz,
    hold_seconds       bigint,
    latest_start       timestamptz,
    online_at          timestamptz,
    app                text,
    -- Both encrypted: the subscription link, and the single configs.
    link               bytea NOT NULL,
    configs            bytea NOT NULL,
    warned_of_data     boolean NOT NULL DEFAULT false,
    warned_of_time     boolean NOT NULL DEFAULT false,
    read_at            timestamptz NOT NULL,
    -- Rises with every write, so that a read which overlapped one can be discarded.
    revision           integer NOT NULL DEFAULT 1,
    touched_at         timestamptz NOT NULL
);
ALTER TABLE subscribers ALTER configs SET STORAGE EXTERNAL;
CREATE UNIQUE INDEX subscriber_name_taken ON subscribers (server_id, username) WHERE status <> 'deleted';
CREATE INDEX ON subscribers (server_id, username);
CREATE INDEX ON subscribers (reseller_id, created_at, id);
CREATE INDEX ON subscribers (created_at, id);
CREATE INDEX ON subscribers (chore_at) WHERE chore_at IS NOT NULL;
CREATE INDEX ON subscribers (unsure_until) WHERE unsure_until IS NOT NULL;
CREATE INDEX ON subscribers (reseller_id) WHERE suspended;

CREATE TABLE orders (
    -- Also the id of its hold.
    id             uuid PRIMARY KEY,
    reseller_id    uuid NOT NULL REFERENCES resellers,
    key            text NOT NULL,
    -- A digest of what was asked, to tell a repeat from another use of the same key.
    request_hash   bytea NOT NULL,
    -- NULL: Komaki itself.
    placed_by      uuid REFERENCES members,
    kind           text NOT NULL,
    details        jsonb NOT NULL,
    -- A disable that runs beside a stuck order.
    overtakes      boolean NOT NULL,
    server_id      uuid NOT NULL CONSTRAINT order_server REFERENCES servers,
    username       text NOT NULL,
    note           text NOT NULL,
    search_key     text NOT NULL,
    -- What was bought, as it stood then. The plan may change or go.
    plan_id        uuid,
    plan_name      text,
    goods          jsonb NOT NULL,
    amount         amount NOT NULL,
    quota          bigint NOT NULL,
    refund         amount NOT NULL DEFAULT 0,
    -- When what it bought joined the entitlement, and the subscriber's traffic then. For refunds.
    began_at       timestamptz,
    counted_before bigint,
    -- The state to bring about in Marzban, in absolute values. NULL: nothing can have been written.
    aim            jsonb,
    state          text NOT NULL DEFAULT 'pending' CHECK (state IN ('pending', 'done', 'failed')),
    attempt        integer NOT NULL DEFAULT 1,
    -- When the next attempt may start: the end of a lease or a back-off. NULL waits for the operator.
    due_at         timestamptz,
    running        boolean NOT NULL DEFAULT true,
    trouble        jsonb,
    cancelled_by   uuid REFERENCES members,
    -- The order failed, and yet its user is in Marzban.
    landed_late    boolean NOT NULL DEFAULT false,
    subscriber_id  uuid REFERENCES subscribers,
    created_at     timestamptz NOT NULL,
    finished_at    timestamptz,
    CONSTRAINT order_key_taken UNIQUE (reseller_id, key),
    CHECK ((state = 'pending') = (finished_at IS NULL)),
    CHECK (state <> 'done' OR subscriber_id IS NOT NULL)
);
CREATE UNIQUE INDEX order_in_flight ON orders (server_id, username, overtakes) WHERE state = 'pending';
CREATE INDEX ON orders (server_id, username) WHERE state = 'failed';
CREATE INDEX ON orders (reseller_id, created_at, id);
CREATE INDEX ON orders (created_at, id);
CREATE INDEX ON orders (id) WHERE landed_late;
CREATE INDEX ON orders (subscriber_id) WHERE subscriber_id IS NOT NULL;

CREATE TABLE events (
    id            bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    at            timestamptz NOT NULL,
    -- NULL: Komaki itself, or the command line. No foreign keys: an event outlives what it names.
    actor_id      uuid,
    reseller_id   uuid,
    subscriber_id uuid,
    order_id      uuid,
    what          jsonb NOT NULL
);
CREATE INDEX ON events (subscriber_id, id) WHERE subscriber_id IS NOT NULL;
CREATE INDEX ON events (order_id, id) WHERE order_id IS NOT NULL;
CREATE TRIGGER immutable BEFORE UPDATE ON events FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

-- Webhooks as they arrived, less the users' secrets, the re-reads that they ask for,
-- the poller's place, and the drift that reads find.

CREATE TABLE webhook_events (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    server_id   uuid NOT NULL REFERENCES servers ON DELETE CASCADE,
    received_at timestamptz NOT NULL,
    event       jsonb NOT NULL
);
CREATE INDEX ON webhook_events (server_id, id);
CREATE INDEX ON webhook_events (received_at);

CREATE TABLE rereads (
    server_id    uuid NOT NULL REFERENCES servers ON DELETE CASCADE,
    username     text NOT NULL,
    -- Set by the reader and cleared by every request, so that one made during a read is not lost.
    claim        uuid,
    data_warning boolean NOT NULL,
    time_warning boolean NOT NULL,
    attempt      integer NOT NULL DEFAULT 0,
    due_at       timestamptz NOT NULL,
    PRIMARY KEY (server_id, username)
);
CREATE INDEX ON rereads (server_id, due_at);

CREATE TABLE sweeps (
    server_id   uuid PRIMARY KEY REFERENCES servers ON DELETE CASCADE,
    -- The end of a lease, or of the rest that keeps polling within its budget.
    due_at      timestamptz NOT NULL,
    -- Both NULL between sweeps.
    started_at  timestamptz,
    pager       jsonb,
    finished_at timestamptz,
    -- Of the last full sweep: users that Marzban could not show, and a loss too large to believe.
    broken      integer NOT NULL DEFAULT 0,
    vanished    integer NOT NULL DEFAULT 0
);

CREATE TABLE drift (
    id            uuid PRIMARY KEY DEFAULT gen_random_uuid(),
    server_id     uuid NOT NULL REFERENCES servers ON DELETE CASCADE,
    username      text NOT NULL,
    reseller_id   uuid NOT NULL REFERENCES resellers,
    -- NULL for a user that Komaki did not make.
    subscriber_id uuid REFERENCES subscribers,
    kind          text NOT NULL,
    -- What Marzban gives beyond what was paid for; negative for less. NULL: it has no measure.
    bytes         bigint,
    seconds       bigint,
    found_at      timestamptz NOT NULL,
    -- When a standing policy last tried it.
    tried_at      timestamptz,
    UNIQUE (subscriber_id, kind)
);
CREATE UNIQUE INDEX ON drift (server_id, username) WHERE subscriber_id IS NULL;
CREATE INDEX ON drift (server_id, username);

-- Webhooks as they arrived, less the users' secrets, and the re-reads that they ask for.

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

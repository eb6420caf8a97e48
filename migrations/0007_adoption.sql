-- Attaching users that a Marzban already has to a reseller.

CREATE TABLE adoptions (
    id          uuid PRIMARY KEY,
    server_id   uuid NOT NULL REFERENCES servers ON DELETE CASCADE,
    reseller_id uuid NOT NULL CONSTRAINT adoption_reseller REFERENCES resellers,
    -- The Marzban admin whose users are taken. NULL: those with no owner.
    admin       text,
    started_by  uuid NOT NULL REFERENCES members,
    state       text NOT NULL CHECK (state IN ('listing', 'ready', 'running', 'finished')),
    pager       jsonb NOT NULL,
    due_at      timestamptz NOT NULL,
    fault       jsonb,
    locked_out  boolean NOT NULL DEFAULT false,
    created_at  timestamptz NOT NULL
);

CREATE TABLE adoption_users (
    id           bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    adoption_id  uuid NOT NULL REFERENCES adoptions ON DELETE CASCADE,
    username     text NOT NULL,
    search_key   text NOT NULL,
    status       text NOT NULL,
    data_limit   bigint,
    used_traffic bigint NOT NULL,
    expire       timestamptz,
    note         text NOT NULL,
    -- It is a subscriber already, or has an order on its way.
    skipped      boolean NOT NULL,
    order_id     uuid REFERENCES orders,
    UNIQUE (adoption_id, username)
);

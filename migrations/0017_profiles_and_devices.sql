-- Servers' own profiles for customers' links, device limits, and resellers' announcements.

-- 'server': links hand on the profiles that the server makes. 'converter': Komaki makes them all.
ALTER TABLE servers ADD profile_source text NOT NULL DEFAULT 'server';

ALTER TABLE settings
    -- The domains and countries that the converter's profiles reach without the proxy.
    ADD direct text[] NOT NULL DEFAULT '{}',
    -- Whether a link with a device limit serves apps that send no X-HWID.
    ADD serves_unnamed_devices boolean NOT NULL DEFAULT true;

ALTER TABLE brands ADD announcement text;

ALTER TABLE plans ADD device_limit integer CHECK (device_limit > 0);

-- NULL is no limit.
ALTER TABLE subscribers
    -- What the last plan that it was sold or renewed by allowed.
    ADD plan_device_limit integer CHECK (plan_device_limit > 0),
    -- What an operator has allowed in place of that, until the next renewal by a plan.
    ADD granted_device_limit integer CHECK (granted_device_limit > 0),
    -- What a member has set for this subscriber. It holds if it is lower.
    ADD own_device_limit integer CHECK (own_device_limit > 0);

-- The limit that holds. PostgreSQL writes this function into the query that calls it.
CREATE FUNCTION device_limit(t subscribers) RETURNS integer LANGUAGE sql IMMUTABLE AS $$
    SELECT least(t.own_device_limit, coalesce(t.granted_device_limit, t.plan_device_limit))
$$;

-- The last good profile that the server made for each subscriber and kind of app.
CREATE TABLE profile_copies (
    subscriber_id uuid NOT NULL REFERENCES subscribers ON DELETE CASCADE,
    kind          text NOT NULL,
    format        text NOT NULL,
    -- How many of the subscriber's configs the profile lacks.
    left_out      integer NOT NULL,
    -- Deflated, and then encrypted.
    body          bytea NOT NULL,
    made_at       timestamptz NOT NULL,
    PRIMARY KEY (subscriber_id, kind)
);

-- What came of the last request to each server for each kind of app, whoever it was for.
CREATE TABLE profile_outcomes (
    server_id    uuid NOT NULL REFERENCES servers ON DELETE CASCADE,
    kind         text NOT NULL,
    outcome      text NOT NULL,
    -- These three are of the last profile that arrived.
    format       text,
    left_out     integer,
    update_hours integer,
    at           timestamptz NOT NULL,
    PRIMARY KEY (server_id, kind)
);

-- The devices that have fetched a link with a device limit. The earliest are within the limit.
CREATE TABLE devices (
    id            uuid PRIMARY KEY,
    subscriber_id uuid NOT NULL REFERENCES subscribers ON DELETE CASCADE,
    -- A keyed digest of the X-HWID header.
    mark          bytea NOT NULL,
    -- Its model and system, as far as the app told them.
    name          text NOT NULL,
    app           text NOT NULL,
    first_seen_at timestamptz NOT NULL,
    last_seen_at  timestamptz NOT NULL,
    UNIQUE (subscriber_id, mark)
);

CREATE FUNCTION forget_link() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    DELETE FROM profile_copies WHERE subscriber_id = NEW.id;
    DELETE FROM devices WHERE subscriber_id = NEW.id;
    RETURN NULL;
END $$;

-- Whatever revokes a link or deletes its subscriber also ends its copies and its devices.
CREATE TRIGGER link_ended AFTER UPDATE OF link_salt, status ON subscribers FOR EACH ROW
    WHEN (NEW.link_salt <> OLD.link_salt OR (NEW.status = 'deleted' AND OLD.status <> 'deleted'))
    EXECUTE FUNCTION forget_link();

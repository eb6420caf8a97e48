-- Subscription links: what makes each unguessable, the domains that serve them, and resellers' brands.

-- A link's token is the subscriber's id, signed together with this. A new salt revokes it.
ALTER TABLE subscribers
    ADD link_salt uuid NOT NULL DEFAULT gen_random_uuid(),
    -- The app that last fetched the link.
    ADD fetched_by text;

ALTER TABLE servers
    -- Whose links its subscribers are handed.
    ADD links text NOT NULL DEFAULT 'komaki',
    -- Its Reality inbounds want clients to offer ML-KEM.
    ADD mlkem boolean NOT NULL DEFAULT false;

CREATE TABLE link_domains (
    id          uuid PRIMARY KEY,
    -- Scheme, host and port.
    url         text NOT NULL CONSTRAINT domain_taken UNIQUE,
    host        text NOT NULL,
    -- NULL: for every reseller that has none of its own.
    reseller_id uuid CONSTRAINT domain_reseller REFERENCES resellers,
    only_links  boolean NOT NULL,
    -- Of a reseller's domains, and of the shared ones, the last one chosen is handed out.
    chosen_at   timestamptz NOT NULL
);

-- PL/pgSQL keeps its plan, where an SQL function would be planned again for every fetch of a link.
CREATE FUNCTION link_domain(reseller uuid) RETURNS text LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN (SELECT url FROM link_domains WHERE reseller_id = reseller OR reseller_id IS NULL
             ORDER BY reseller_id NULLS LAST, chosen_at DESC LIMIT 1);
END $$;

CREATE TABLE brands (
    reseller_id uuid PRIMARY KEY REFERENCES resellers,
    name        text NOT NULL,
    colour      text NOT NULL,
    support     text,
    language    text,
    -- A small PNG of Komaki's own making.
    logo        bytea
);

-- How the last scheduled backup went, and the indexes that keep lists quick as they grow.

CREATE TABLE last_backup (
    only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    made_at  timestamptz,
    tried_at timestamptz NOT NULL,
    failure  text
);

-- Every run of three characters. Unlike pg_trgm it needs no extension, and reads Persian in any locale.
CREATE FUNCTION trigrams(words text) RETURNS text[] LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    runs text[] := '{}';
BEGIN
    FOR place IN 1 .. length(words) - 2 LOOP
        runs[place] := substr(words, place, 3);
    END LOOP;
    RETURN runs;
END $$;

-- Every search reads the whole list of entries that wait to be indexed, so it is kept short.
CREATE INDEX ON subscribers USING gin (trigrams(search_key)) WITH (gin_pending_list_limit = 128);
CREATE INDEX ON orders USING gin (trigrams(search_key)) WITH (gin_pending_list_limit = 128)
    WHERE finished_at IS NOT NULL;

-- No index names `used_traffic` itself: each sweep would then write to every index for every subscriber.
ALTER TABLE subscribers
    ADD low_on_data boolean GENERATED ALWAYS AS (used_traffic >= data_limit * 0.8) STORED,
    SET (fillfactor = 90);
CREATE INDEX ON subscribers (created_at, id) WHERE low_on_data AND status = 'active';
CREATE INDEX ON subscribers (status, created_at, id) WHERE status <> 'active';
CREATE INDEX ON subscribers (reseller_id, status);
CREATE INDEX ON subscribers (coalesce(expire, 'infinity')) WHERE status = 'active';
CREATE INDEX ON subscribers (lower(username), id);
CREATE INDEX ON subscribers (coalesce(expire, 'infinity'), id);

CREATE INDEX ON orders (created_at) INCLUDE (amount) WHERE state = 'done' AND (amount > 0 OR kind = 'create');
CREATE INDEX ON orders (amount, id);
CREATE INDEX ON events (at) WHERE topic IS NULL;
CREATE INDEX ON daily_usage (day);
CREATE INDEX ON orders (finished_at) WHERE state = 'failed' AND attempt > 1;
CREATE INDEX ON adoption_users (adoption_id, id) WHERE order_id IS NULL AND NOT skipped;
CREATE INDEX ON transfers (ltrim(regexp_replace(lower(reference), '[^a-z0-9]', '', 'g'), '0')) WHERE kind = 'top_up' AND reference <> '';

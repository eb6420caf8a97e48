-- Money coming in: receipts, gateways and vouchers. And when debts fall due.

CREATE TABLE payment_setup (
    only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    -- Encrypted, for the gateways' keys. NULL: nothing has been set.
    sealed   bytea
);
INSERT INTO payment_setup DEFAULT VALUES;

CREATE TABLE payments (
    id           uuid PRIMARY KEY,
    reseller_id  uuid NOT NULL REFERENCES resellers,
    made_by      uuid NOT NULL REFERENCES members,
    key          text NOT NULL,
    request_hash bytea NOT NULL,
    method       text NOT NULL CHECK (method IN ('card', 'zarinpal', 'nowpayments', 'voucher')),
    state        text NOT NULL CHECK (state IN ('open', 'review', 'paid', 'rejected', 'unpaid', 'test')),
    -- What was asked for or claimed.
    amount       amount NOT NULL CHECK (amount > 0),
    -- The tracking number, or the gateway's name for the money that arrived.
    reference    text NOT NULL DEFAULT '',
    search_key   text NOT NULL,
    -- What the gateway was asked for, and its name for that request.
    invoice      jsonb,
    -- Encrypted: the address and key that made the invoice. Only they can verify it.
    account      bytea,
    sandbox      boolean NOT NULL DEFAULT false,
    -- Why it went to the operator, and why the gateway could not be asked.
    doubt        jsonb,
    fault        jsonb,
    credited     amount,
    transfer_id  bigint UNIQUE REFERENCES transfers,
    rejection    text,
    -- NULL: Komaki itself.
    decided_by   uuid REFERENCES members,
    decided_at   timestamptz,
    -- What to buy once it is paid, and then the order or why there is none.
    purchase     jsonb,
    order_id     uuid REFERENCES orders,
    not_bought   jsonb,
    created_at   timestamptz NOT NULL,
    UNIQUE (reseller_id, key),
    CHECK ((state = 'paid') = (transfer_id IS NOT NULL) AND (state = 'paid') = (credited IS NOT NULL)),
    CONSTRAINT sandbox_pays_nothing CHECK (NOT sandbox OR state <> 'paid')
);
CREATE INDEX ON payments (reseller_id, created_at, id);
CREATE INDEX ON payments (created_at, id);
CREATE INDEX ON payments (state) WHERE state IN ('open', 'review');
CREATE INDEX ON payments (id) WHERE state = 'paid' AND purchase IS NOT NULL AND order_id IS NULL AND not_bought IS NULL;
CREATE TRIGGER stays_paid BEFORE UPDATE OF state, credited, transfer_id, reseller_id ON payments
    FOR EACH ROW WHEN (OLD.state = 'paid') EXECUTE FUNCTION refuse_change();

-- What to ask a gateway about: Zarinpal's authority, or one of the deposits made for a NOWPayments invoice.
CREATE TABLE payment_checks (
    method     text NOT NULL,
    name       text NOT NULL,
    invoice_of uuid NOT NULL REFERENCES payments,
    -- The payment that its money went into. A second deposit gets one of its own.
    counted_in uuid REFERENCES payments,
    -- How much the gateway last said had come, in its own unit. NULL: it has never answered.
    arrived    numeric,
    -- Its money has all arrived and been dealt with.
    is_final   boolean NOT NULL DEFAULT false,
    due_at     timestamptz,
    created_at timestamptz NOT NULL,
    PRIMARY KEY (invoice_of, name)
);
CREATE INDEX ON payment_checks (due_at) WHERE due_at IS NOT NULL;
CREATE UNIQUE INDEX counted_for_one_invoice ON payment_checks (method, name) WHERE counted_in IS NOT NULL;

CREATE TABLE receipts (
    payment_id uuid PRIMARY KEY REFERENCES payments,
    jpeg       bytea NOT NULL,
    -- Of its pixels, so that a new name or new metadata hides nothing.
    digest     bytea NOT NULL,
    -- Without separators and leading zeros.
    tracking   text NOT NULL
);
CREATE INDEX ON receipts (digest);
CREATE INDEX ON receipts (tracking);

CREATE TABLE vouchers (
    id           uuid PRIMARY KEY,
    key          text NOT NULL,
    -- Keyed, so that a copy of the database does not let codes be tried.
    code_hash    bytea NOT NULL UNIQUE,
    sealed_code  bytea NOT NULL,
    amount       amount NOT NULL CHECK (amount > 0),
    note         text NOT NULL,
    search_key   text NOT NULL,
    expires_at   timestamptz,
    withdrawn    boolean NOT NULL DEFAULT false,
    payment_id   uuid UNIQUE REFERENCES payments,
    created_at   timestamptz NOT NULL,
    CHECK (NOT withdrawn OR payment_id IS NULL)
);
CREATE INDEX ON vouchers (key);

CREATE TABLE debt_terms (
    reseller_id uuid PRIMARY KEY REFERENCES resellers,
    -- NULL: the usual.
    due_days    integer CHECK (due_days > 0),
    -- The reminder stands for all that was owed then.
    reminded_at timestamptz
);

-- The payment that an order was bought with, for its note in Marzban.
ALTER TABLE orders ADD paid_with text;

CREATE INDEX ON transfers USING brin (created_at);
CREATE INDEX ON events (reseller_id, at) WHERE what ->> 'kind' = 'status_changed';

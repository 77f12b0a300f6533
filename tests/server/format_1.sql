-- A database of format 1, dumped after its server was killed. Every later release must read it, so
-- never edit it. Each job is the paper's first example, and its request id names its state.
BEGIN TRANSACTION;
CREATE TABLE application_versions (
    version_id TEXT NOT NULL PRIMARY KEY,
    version_name TEXT NOT NULL UNIQUE,
    version_timestamp INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    created_at INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000)
, "application_name" TEXT DEFAULT NULL);
INSERT INTO "application_versions" VALUES('20cd0f54-71bc-4335-9376-1a78a7508ff2','1',1797733302000,1797733302000,'batchline');
CREATE TABLE batchline_format (
	version INTEGER NOT NULL, 
	PRIMARY KEY (version)
);
INSERT INTO "batchline_format" VALUES(1);
CREATE TABLE batchline_jobs (
	id TEXT NOT NULL, 
	owner TEXT NOT NULL, 
	request_id TEXT, 
	name BLOB NOT NULL, 
	state TEXT NOT NULL, 
	revision INTEGER NOT NULL, 
	worker TEXT, 
	attempts INTEGER NOT NULL, 
	strikes INTEGER NOT NULL, 
	seconds_spent DOUBLE NOT NULL, 
	failure TEXT NOT NULL, 
	retention BIGINT NOT NULL, 
	created_at BIGINT NOT NULL, 
	started_at BIGINT, 
	ended_at BIGINT, 
	expires_at BIGINT, 
	summary BLOB, 
	response BLOB, 
	request BLOB NOT NULL, 
	PRIMARY KEY (id), 
	UNIQUE (owner, request_id)
);
INSERT INTO "batchline_jobs" VALUES('f9250799eb8f4c218699caf451014fd4','','succeeded',X'','SUCCEEDED',2,'fc599c40ed274b8d8d71244ef1217955',1,1,0.0,'',3153600000000000,1797733305454778,1797733305561769,1797733307500440,4951333307500440,X'08011A0E088E2A20C80128C801300C408E2A208E2A42096865757269737469634801520510B6C8862A',X'080112BA030A150A0442504D311057186B22090A056F72646572180A0A180A0442504D31106C18800122090A056F72646572181438010A190A0442504D3110810118950122090A056F72646572181438010A190A0442504D3110960118AA0122090A056F72646572181438010A170A0442504D32106B1875220B0A056F726465721001180A0A1B0A0442504D32108001188A01220B0A056F726465721001181438010A1B0A0442504D32109501189F01220B0A056F726465721001181438010A1B0A0442504D3210AA0118B401220B0A056F726465721001181438010A180A0442504D331075188401220B0A056F726465721002180A0A1B0A0442504D33108A01189901220B0A056F726465721002181438010A1B0A0442504D33109F0118AE01220B0A056F726465721002181438010A1B0A0442504D3310B40118C301220B0A056F726465721002181438010A190A0442504D34108401188901220B0A056F726465721003180A0A1B0A0442504D34109901189E01220B0A056F726465721003181438010A1B0A0442504D3410AE0118B301220B0A056F726465721003181438010A1B0A0442504D3410C30118C801220B0A056F726465721003181438011A0E088E2A20C80128C801300C408E2A208E2A2A0F0A056F72646572105718C80128C80132220A0442504D311202733118042050280331201278FB2181E73F39000000000000EC3F32220A0442504D321202733218042028280331E9A985959E5AD83F39000000000000EC3F32220A0442504D33120273331804203C2803318A731DA338D7E13F39000000000000EC3F32220A0442504D3412027334180420142803317DD9A0C9970DCA3F39000000000000EC3F3A02733142096865757269737469634801520510B6C8862A',X'0A84011A100A027331120A0A0442504D31101418011A100A027332120A0A0442504D32101418011A100A027333120A0A0442504D33101418011A100A027334120A0A0442504D341014180122260A047061727422060A027331101422060A027332100A22060A027333100F22060A02733410052A120A056F72646572120470617274184620C8011002');
INSERT INTO "batchline_jobs" VALUES('c9d1c0a70d0540b790220d78319d08e6','','running',X'','RUNNING',1,'fc599c40ed274b8d8d71244ef1217955',1,1,0.0,'',3153600000000000,1797733307719390,1797733307755944,NULL,NULL,NULL,NULL,X'0A84011A100A027331120A0A0442504D31101418011A100A027332120A0A0442504D32101418011A100A027333120A0A0442504D33101418011A100A027334120A0A0442504D341014180122260A047061727422060A027331101422060A027332100A22060A027333100F22060A02733410052A120A056F72646572120470617274184620C8011002');
INSERT INTO "batchline_jobs" VALUES('5634afb18f634e5d8f5b16cfef7f32fd','','queued',X'','QUEUED',0,NULL,0,0,0.0,'',3153600000000000,1797733307798626,NULL,NULL,NULL,NULL,NULL,X'0A84011A100A027331120A0A0442504D31101418011A100A027332120A0A0442504D32101418011A100A027333120A0A0442504D33101418011A100A027334120A0A0442504D341014180122260A047061727422060A027331101422060A027332100A22060A027333100F22060A02733410052A120A056F72646572120470617274184620C8011002');
INSERT INTO "batchline_jobs" VALUES('b0bd066b91df4932afee893a9f2543b6','','cancelled',X'','CANCELLED',1,NULL,0,0,0.0,'',3153600000000000,1797733307843824,NULL,1797733307866777,4951333307866777,NULL,NULL,X'0A84011A100A027331120A0A0442504D31101418011A100A027332120A0A0442504D32101418011A100A027333120A0A0442504D33101418011A100A027334120A0A0442504D341014180122260A047061727422060A027331101422060A027332100A22060A027333100F22060A02733410052A120A056F72646572120470617274184620C8011002');
CREATE TABLE batchline_workers (
	id TEXT NOT NULL, 
	place TEXT NOT NULL, 
	job_processes INTEGER NOT NULL, 
	heartbeats BIGINT NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "batchline_workers" VALUES('fc599c40ed274b8d8d71244ef1217955','old-host 127.0.0.1:36691',1,4);
CREATE TABLE dbos_migrations (version INTEGER NOT NULL PRIMARY KEY);
INSERT INTO "dbos_migrations" VALUES(142);
CREATE TABLE "durable_object_state" (
    "application_name" TEXT NOT NULL,
    "object_name" TEXT NOT NULL,
    "object_id" TEXT NOT NULL,
    "key" TEXT NOT NULL,
    "value" TEXT NOT NULL,
    "serialization" TEXT,
    "updated_at" INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    PRIMARY KEY ("application_name", "object_name", "object_id", "key")
);
CREATE TABLE "external_objects" (
    "object_key" TEXT NOT NULL,
    "store_id" TEXT NOT NULL,
    "workflow_uuid" TEXT NOT NULL,
    "created_at" INTEGER NOT NULL,
    PRIMARY KEY ("store_id", "object_key")
);
CREATE TABLE notifications (
    message_uuid TEXT NOT NULL DEFAULT (hex(randomblob(16))) PRIMARY KEY,
    destination_uuid TEXT NOT NULL,
    topic TEXT,
    message TEXT NOT NULL,
    created_at_epoch_ms INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000), "serialization" TEXT DEFAULT NULL, "consumed" BOOLEAN NOT NULL DEFAULT FALSE, consumed_by_function_id INTEGER,
    FOREIGN KEY (destination_uuid) REFERENCES workflow_status(workflow_uuid) 
        ON UPDATE CASCADE ON DELETE CASCADE
);
CREATE TABLE "operation_outputs" (
    workflow_uuid TEXT NOT NULL,
    function_id INTEGER NOT NULL,
    function_name TEXT NOT NULL DEFAULT '',
    output TEXT,
    error TEXT,
    child_workflow_id TEXT,
    started_at_epoch_ms INTEGER,
    completed_at_epoch_ms INTEGER,
    serialization TEXT,
    application_name TEXT DEFAULT NULL,
    retention_timestamp INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    PRIMARY KEY (workflow_uuid, function_id)
);
INSERT INTO "operation_outputs" VALUES('f9250799eb8f4c218699caf451014fd4.0',1,'run','null',NULL,NULL,1797733305502,1797733307525,'portable_json','batchline',1797733307000);
CREATE TABLE queues (
    queue_id TEXT PRIMARY KEY DEFAULT (hex(randomblob(16))),
    name TEXT NOT NULL UNIQUE,
    concurrency INTEGER,
    worker_concurrency INTEGER,
    rate_limit_max INTEGER,
    rate_limit_period_sec REAL,
    priority_enabled BOOLEAN NOT NULL DEFAULT FALSE,
    partition_queue BOOLEAN NOT NULL DEFAULT FALSE,
    polling_interval_sec REAL NOT NULL DEFAULT 1.0,
    created_at INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    updated_at INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000)
, "application_name" TEXT DEFAULT NULL, "partition_concurrency" INTEGER DEFAULT NULL, "partition_worker_concurrency" INTEGER DEFAULT NULL, "partition_rate_limit_max" INTEGER DEFAULT NULL, "partition_rate_limit_period_sec" REAL DEFAULT NULL);
INSERT INTO "queues" VALUES('3857EA33F876BCFE9FEF72EC29D70201','batchline-jobs',NULL,1,NULL,NULL,1,0,0.2,1797733302000,1797733302562,'batchline',NULL,NULL,NULL,NULL);
CREATE TABLE streams (
    workflow_uuid TEXT NOT NULL,
    key TEXT NOT NULL,
    value TEXT NOT NULL,
    "offset" INTEGER NOT NULL, function_id INTEGER NOT NULL DEFAULT 0, "serialization" TEXT DEFAULT NULL,
    PRIMARY KEY (workflow_uuid, key, "offset"),
    FOREIGN KEY (workflow_uuid) REFERENCES workflow_status(workflow_uuid) 
        ON UPDATE CASCADE ON DELETE CASCADE
);
CREATE TABLE workflow_events (
    workflow_uuid TEXT NOT NULL,
    key TEXT NOT NULL,
    value TEXT NOT NULL, "serialization" TEXT DEFAULT NULL,
    PRIMARY KEY (workflow_uuid, key),
    FOREIGN KEY (workflow_uuid) REFERENCES workflow_status(workflow_uuid) 
        ON UPDATE CASCADE ON DELETE CASCADE
);
CREATE TABLE workflow_events_history (
    workflow_uuid TEXT NOT NULL,
    function_id INTEGER NOT NULL,
    key TEXT NOT NULL,
    value TEXT NOT NULL, "serialization" TEXT DEFAULT NULL,
    PRIMARY KEY (workflow_uuid, function_id, key),
    FOREIGN KEY (workflow_uuid) REFERENCES workflow_status(workflow_uuid)
        ON UPDATE CASCADE ON DELETE CASCADE
);
CREATE TABLE workflow_input (
    workflow_uuid TEXT NOT NULL PRIMARY KEY,
    inputs TEXT,
    retention_timestamp INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000)
);
INSERT INTO "workflow_input" VALUES('f9250799eb8f4c218699caf451014fd4.0','{"namedArgs":{},"positionalArgs":["f9250799eb8f4c218699caf451014fd4"]}',1797733305000);
INSERT INTO "workflow_input" VALUES('c9d1c0a70d0540b790220d78319d08e6.0','{"namedArgs":{},"positionalArgs":["c9d1c0a70d0540b790220d78319d08e6"]}',1797733307000);
INSERT INTO "workflow_input" VALUES('5634afb18f634e5d8f5b16cfef7f32fd.0','{"namedArgs":{},"positionalArgs":["5634afb18f634e5d8f5b16cfef7f32fd"]}',1797733307000);
INSERT INTO "workflow_input" VALUES('b0bd066b91df4932afee893a9f2543b6.0','{"namedArgs":{},"positionalArgs":["b0bd066b91df4932afee893a9f2543b6"]}',1797733307000);
CREATE TABLE workflow_output (
    workflow_uuid TEXT NOT NULL PRIMARY KEY,
    output TEXT,
    error TEXT,
    retention_timestamp INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000)
);
INSERT INTO "workflow_output" VALUES('f9250799eb8f4c218699caf451014fd4.0','null',NULL,1797733307000);
CREATE TABLE workflow_schedules (
    schedule_id TEXT PRIMARY KEY,
    schedule_name TEXT NOT NULL UNIQUE,
    workflow_name TEXT NOT NULL,
    workflow_class_name TEXT,
    schedule TEXT NOT NULL,
    status TEXT NOT NULL DEFAULT 'ACTIVE',
    context TEXT NOT NULL
, "last_fired_at" TEXT DEFAULT NULL, "automatic_backfill" BOOLEAN NOT NULL DEFAULT FALSE, "cron_timezone" TEXT DEFAULT NULL, "queue_name" TEXT DEFAULT NULL, "application_name" TEXT DEFAULT NULL, "object_name" TEXT DEFAULT NULL, "object_id" TEXT DEFAULT NULL, "queue_partition_key" TEXT DEFAULT NULL);
CREATE TABLE workflow_status (
    workflow_uuid TEXT PRIMARY KEY,
    status TEXT,
    name TEXT,
    authenticated_user TEXT,
    assumed_role TEXT,
    authenticated_roles TEXT,
    request TEXT,
    output TEXT,
    error TEXT,
    executor_id TEXT,
    created_at INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    updated_at INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    application_version TEXT,
    application_id TEXT,
    class_name TEXT DEFAULT NULL,
    config_name TEXT DEFAULT NULL,
    recovery_attempts INTEGER DEFAULT 0,
    queue_name TEXT,
    workflow_timeout_ms INTEGER,
    workflow_deadline_epoch_ms INTEGER,
    inputs TEXT,
    started_at_epoch_ms INTEGER,
    deduplication_id TEXT,
    priority INTEGER NOT NULL DEFAULT 0
, queue_partition_key TEXT, forked_from TEXT, "owner_xid" TEXT DEFAULT NULL, "parent_workflow_id" TEXT DEFAULT NULL, "serialization" TEXT DEFAULT NULL, "delay_until_epoch_ms" BIGINT DEFAULT NULL, "was_forked_from" BOOLEAN NOT NULL DEFAULT FALSE, "rate_limited" BOOLEAN NOT NULL DEFAULT FALSE, "completed_at" BIGINT, "attributes" TEXT, "schedule_name" TEXT, "debounce_deadline_epoch_ms" BIGINT DEFAULT NULL, "is_debounced" BOOLEAN NOT NULL DEFAULT FALSE, "application_name" TEXT DEFAULT NULL, "creator_xid" TEXT DEFAULT NULL, "suspend_key" TEXT DEFAULT NULL, "archive_pending" BOOLEAN DEFAULT NULL, "result_waiter_ids" TEXT DEFAULT NULL, "object_name" TEXT DEFAULT NULL, "object_id" TEXT DEFAULT NULL);
INSERT INTO "workflow_status" VALUES('f9250799eb8f4c218699caf451014fd4.0','SUCCESS','batchline.solve_job',NULL,NULL,NULL,NULL,NULL,NULL,'fc599c40ed274b8d8d71244ef1217955',1797733305000,1797733307000,'1',NULL,NULL,NULL,1,'batchline-jobs',NULL,NULL,NULL,1797733305000,NULL,0,NULL,NULL,NULL,NULL,'portable_json',NULL,0,0,1797733307000,'null',NULL,NULL,0,'batchline','7c696ce1-8a45-4464-8c96-fa062eab876e',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('c9d1c0a70d0540b790220d78319d08e6.0','PENDING','batchline.solve_job',NULL,NULL,NULL,NULL,NULL,NULL,'fc599c40ed274b8d8d71244ef1217955',1797733307000,1797733307000,'1',NULL,NULL,NULL,1,'batchline-jobs',NULL,NULL,NULL,1797733307000,NULL,0,NULL,NULL,'22013a5e-0174-4864-8ca3-9af12cdd7100',NULL,'portable_json',NULL,0,0,NULL,'null',NULL,NULL,0,'batchline','8bf8f98e-3866-42b4-ac9f-acb1982eb170',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('5634afb18f634e5d8f5b16cfef7f32fd.0','ENQUEUED','batchline.solve_job',NULL,NULL,NULL,NULL,NULL,NULL,NULL,1797733307000,1797733307000,'1',NULL,NULL,NULL,0,'batchline-jobs',NULL,NULL,NULL,NULL,NULL,0,NULL,NULL,NULL,NULL,'portable_json',NULL,0,0,NULL,'null',NULL,NULL,0,'batchline','f648a7e2-7f4f-44f6-817d-08ffd007d29a',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('b0bd066b91df4932afee893a9f2543b6.0','ENQUEUED','batchline.solve_job',NULL,NULL,NULL,NULL,NULL,NULL,NULL,1797733307000,1797733307000,'1',NULL,NULL,NULL,0,'batchline-jobs',NULL,NULL,NULL,NULL,NULL,0,NULL,NULL,NULL,NULL,'portable_json',NULL,0,0,NULL,'null',NULL,NULL,0,'batchline','1c79e0da-38ae-4eac-955c-6bce78f4b6dd',NULL,NULL,NULL,NULL,NULL);
CREATE INDEX batchline_jobs_by_owner ON batchline_jobs (owner, created_at, id);
CREATE INDEX batchline_jobs_by_state ON batchline_jobs (state, owner);
CREATE INDEX batchline_jobs_by_expiry ON batchline_jobs (expires_at);
CREATE INDEX workflow_status_created_at_index ON workflow_status (created_at);
CREATE INDEX idx_workflow_topic ON notifications (destination_uuid, topic);
CREATE INDEX "idx_workflow_status_delayed" ON "workflow_status" ("delay_until_epoch_ms") WHERE status = 'DELAYED';
CREATE INDEX "idx_workflow_status_forked_from" ON "workflow_status" ("forked_from") WHERE "forked_from" IS NOT NULL;
CREATE INDEX "idx_workflow_status_parent_workflow_id" ON "workflow_status" ("parent_workflow_id") WHERE "parent_workflow_id" IS NOT NULL;
CREATE UNIQUE INDEX "uq_workflow_status_dedup_id" ON "workflow_status" ("queue_name", "deduplication_id") WHERE "deduplication_id" IS NOT NULL;
CREATE INDEX "idx_workflow_status_pending" ON "workflow_status" ("created_at") WHERE "status" = 'PENDING';
CREATE INDEX "idx_workflow_status_failed" ON "workflow_status" ("status", "created_at") WHERE "status" IN ('ERROR', 'CANCELLED', 'MAX_RECOVERY_ATTEMPTS_EXCEEDED');
CREATE INDEX "idx_workflow_status_rate_limited" ON "workflow_status" ("queue_name", "started_at_epoch_ms") WHERE "rate_limited" = TRUE;
CREATE INDEX "idx_workflow_status_completed_at" ON "workflow_status" ("completed_at") WHERE "completed_at" IS NOT NULL;
CREATE INDEX "idx_workflow_status_started_at" ON "workflow_status" ("started_at_epoch_ms") WHERE "started_at_epoch_ms" IS NOT NULL;
CREATE INDEX "idx_workflow_status_schedule_name" ON "workflow_status" ("schedule_name") WHERE "schedule_name" IS NOT NULL;
CREATE UNIQUE INDEX "uq_application_versions_owner_version"
    ON application_versions ("application_name", "version_name")
    WHERE "application_name" IS NOT NULL;
CREATE UNIQUE INDEX "uq_application_versions_unclaimed_version"
    ON application_versions ("version_name")
    WHERE "application_name" IS NULL;
CREATE INDEX idx_workflow_input_retention
    ON workflow_input (retention_timestamp);
CREATE INDEX idx_workflow_output_retention
    ON workflow_output (retention_timestamp);
CREATE INDEX idx_operation_outputs_retention
    ON operation_outputs (retention_timestamp);
CREATE INDEX "idx_workflow_status_in_flight_v2" ON "workflow_status" ("queue_name", "status", "priority", "created_at", "application_name") WHERE "status" IN ('ENQUEUED', 'PENDING');
CREATE INDEX "idx_workflow_status_partition_dequeue_v3" ON "workflow_status" ("queue_name", "status", "queue_partition_key", "priority", "created_at", "workflow_uuid", "application_name") WHERE "status" IN ('ENQUEUED', 'PENDING') AND "queue_partition_key" IS NOT NULL;
CREATE INDEX "idx_operation_outputs_completed_at_function_name_v2" ON "operation_outputs" ("completed_at_epoch_ms", "function_name", "application_name");
CREATE INDEX "idx_application_versions_timestamp" ON "application_versions" ("version_timestamp" DESC);
CREATE INDEX "idx_application_versions_owner_timestamp" ON "application_versions" ("application_name", "version_timestamp" DESC);
CREATE INDEX "idx_workflow_status_suspended" ON "workflow_status" ("delay_until_epoch_ms") WHERE "status" = 'SUSPENDED';
CREATE INDEX "idx_workflow_status_deadline_v2" ON "workflow_status" ("workflow_deadline_epoch_ms") WHERE "status" IN ('ENQUEUED', 'PENDING', 'DELAYED', 'SUSPENDED') AND "workflow_deadline_epoch_ms" IS NOT NULL;
CREATE INDEX "idx_external_objects_store_created_at" ON "external_objects" ("store_id", "created_at");
CREATE INDEX "idx_workflow_status_archive_pending" ON "workflow_status" ("application_name", "completed_at", "workflow_uuid") WHERE "archive_pending" IS TRUE;
CREATE INDEX "idx_workflow_status_object" ON "workflow_status" ("object_name", "created_at", "application_name") WHERE "object_name" IS NOT NULL;
CREATE INDEX "idx_workflow_status_object_id" ON "workflow_status" ("object_id", "created_at", "application_name") WHERE "object_id" IS NOT NULL;
COMMIT;

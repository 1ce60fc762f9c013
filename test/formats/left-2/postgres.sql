CREATE TABLE public."Boards" (
    id integer NOT NULL,
    name character varying(255),
    "shareToken" character varying(255)
);
CREATE SEQUENCE public."Boards_id_seq"
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public."Boards_id_seq" OWNED BY public."Boards".id;
CREATE TABLE public."Cards" (
    id integer NOT NULL,
    title character varying(255),
    "position" integer,
    "dueOn" date,
    "callAt" timestamp with time zone,
    media json,
    "laneId" integer
);
CREATE SEQUENCE public."Cards_id_seq"
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public."Cards_id_seq" OWNED BY public."Cards".id;
CREATE TABLE public."Labellings" (
    weight integer,
    "cardId" integer NOT NULL,
    "labelId" integer NOT NULL
);
CREATE TABLE public."Labels" (
    id integer NOT NULL,
    name character varying(255),
    "boardId" integer
);
CREATE SEQUENCE public."Labels_id_seq"
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public."Labels_id_seq" OWNED BY public."Labels".id;
CREATE TABLE public."Lanes" (
    id integer NOT NULL,
    name character varying(255),
    "cardCount" integer,
    "boardId" integer
);
CREATE SEQUENCE public."Lanes_id_seq"
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public."Lanes_id_seq" OWNED BY public."Lanes".id;
CREATE TABLE public."Topics" (
    id integer NOT NULL,
    name character varying(255),
    path character varying(255),
    depth integer,
    "createdAt" timestamp with time zone NOT NULL,
    "updatedAt" timestamp with time zone NOT NULL,
    version integer DEFAULT 0 NOT NULL,
    "parentId" integer
);
CREATE SEQUENCE public."Topics_id_seq"
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public."Topics_id_seq" OWNED BY public."Topics".id;
CREATE TABLE public.sequelize_cloner_keys (
    run_id character varying(32) NOT NULL,
    part integer NOT NULL,
    table_name character varying(100) NOT NULL,
    source_low bigint NOT NULL,
    source_high bigint NOT NULL,
    copy_low bigint NOT NULL,
    copy_high bigint NOT NULL,
    data text NOT NULL
);
CREATE TABLE public.sequelize_cloner_migrations (
    name character varying(100) NOT NULL
);
CREATE TABLE public.sequelize_cloner_records (
    run_id character varying(32) NOT NULL,
    part integer NOT NULL,
    model character varying(100) NOT NULL,
    source_key character varying(100) NOT NULL
);
CREATE TABLE public.sequelize_cloner_runs (
    id character varying(32) NOT NULL,
    status character varying(16) NOT NULL,
    model character varying(100) NOT NULL,
    source_key character varying(100) NOT NULL,
    actor_id character varying(100),
    idempotency_hash character varying(64),
    arguments_hash character varying(64),
    queue character varying(16),
    owner character varying(100) NOT NULL,
    created_at bigint NOT NULL,
    alive_at bigint NOT NULL,
    finished_at bigint,
    details text NOT NULL,
    undone_at bigint,
    undone_by text,
    undo_token character varying(64)
);
ALTER TABLE ONLY public."Boards" ALTER COLUMN id SET DEFAULT nextval('public."Boards_id_seq"'::regclass);
ALTER TABLE ONLY public."Cards" ALTER COLUMN id SET DEFAULT nextval('public."Cards_id_seq"'::regclass);
ALTER TABLE ONLY public."Labels" ALTER COLUMN id SET DEFAULT nextval('public."Labels_id_seq"'::regclass);
ALTER TABLE ONLY public."Lanes" ALTER COLUMN id SET DEFAULT nextval('public."Lanes_id_seq"'::regclass);
ALTER TABLE ONLY public."Topics" ALTER COLUMN id SET DEFAULT nextval('public."Topics_id_seq"'::regclass);
INSERT INTO public."Boards" VALUES (1, 'Home', 'b1946ac9-2a9f-4c3e-8a55-0b6c9f1d7e42');
INSERT INTO public."Boards" VALUES (2, 'Work', NULL);
INSERT INTO public."Boards" VALUES (3, 'Home', 'ac59b2f4-39d4-4230-936a-4ac215e2e293');
INSERT INTO public."Cards" VALUES (1, 'Plan', 1, '2027-01-31', '2027-03-20 08:00:00.25+00', '{"cover":"covers/plan.txt"}', 1);
INSERT INTO public."Cards" VALUES (3, 'Plan', 1, '2027-02-07', '2027-03-27 08:00:00.25+00', '{"cover":"covers/copy-737925c3acd3d7f8/plan.txt"}', 3);
INSERT INTO public."Cards" VALUES (4, 'Build', 2, NULL, NULL, NULL, 3);
INSERT INTO public."Cards" VALUES (2, 'Build', 2, NULL, NULL, NULL, 1);
INSERT INTO public."Cards" VALUES (6, 'Plan', 1, '2027-01-31', '2027-03-20 08:00:00.25+00', '{"cover":"covers/copy-031923e29433a7ea/plan.txt"}', 2);
INSERT INTO public."Labellings" VALUES (3, 1, 1);
INSERT INTO public."Labellings" VALUES (1, 1, 2);
INSERT INTO public."Labellings" VALUES (3, 3, 4);
INSERT INTO public."Labellings" VALUES (1, 3, 5);
INSERT INTO public."Labellings" VALUES (3, 6, 3);
INSERT INTO public."Labellings" VALUES (1, 6, 6);
INSERT INTO public."Labels" VALUES (1, 'Urgent', 1);
INSERT INTO public."Labels" VALUES (2, 'Cheap', 1);
INSERT INTO public."Labels" VALUES (3, 'Urgent', 2);
INSERT INTO public."Labels" VALUES (4, 'Urgent', 3);
INSERT INTO public."Labels" VALUES (5, 'Cheap', 3);
INSERT INTO public."Labels" VALUES (6, 'Cheap', 2);
INSERT INTO public."Lanes" VALUES (3, 'Todo', 2, 3);
INSERT INTO public."Lanes" VALUES (1, 'Todo', 2, 1);
INSERT INTO public."Lanes" VALUES (2, 'Later', 1, 2);
INSERT INTO public."Topics" VALUES (1, 'Top', '1', 0, '2027-01-02 09:13:25.907+00', '2027-01-02 09:13:25.907+00', 0, NULL);
INSERT INTO public."Topics" VALUES (2, 'Branch', '1/2', 1, '2027-01-02 09:13:25.912+00', '2027-01-02 09:13:25.912+00', 0, 1);
INSERT INTO public."Topics" VALUES (3, 'Leaf', '1/2/3', 2, '2027-01-02 09:13:25.916+00', '2027-01-02 09:13:25.916+00', 0, 2);
INSERT INTO public."Topics" VALUES (4, 'Branch', '1/4', 1, '2027-01-02 09:13:26.385+00', '2027-01-02 09:13:26.385+00', 0, 1);
INSERT INTO public."Topics" VALUES (5, 'Leaf', '1/4/5', 2, '2027-01-02 09:13:26.385+00', '2027-01-02 09:13:26.385+00', 0, 4);
INSERT INTO public.sequelize_cloner_keys VALUES ('01a2d5acdf6f0000dfb443c7279c87a8', 0, 'Boards', 1, 1, 3, 3, 'dcu9CgIxEMTxd5l6G7Hb0mewO1LEZOSEnHtk4xch7y4n2Gk3/JlfR4unQigOFmt2CBbLLN8AwTUudOiES0YQsDgfMyuh51icArdbTYR23Jma1e3c4Y3rtnZhBEH0I58NOn1MGIJk6+uf2f804w0=');
INSERT INTO public.sequelize_cloner_keys VALUES ('01a2d5acdf6f0000dfb443c7279c87a8', 1, 'Lanes', 1, 1, 3, 3, 'dcs7DsIwEIThu0y9DUq3Z6Cki1wsziCQnDjympcs3x0FUZJufmm+hmrnRCiOttAhmPPE9GsIFpvp0BG3CUHA5HxeWQi9WHIKPN9LJLThwVhz2c4NXrlu6xB6EJif+KrQ8WtCF8S8vvfM8Nf0Dw==');
INSERT INTO public.sequelize_cloner_keys VALUES ('01a2d5acdf6f0000dfb443c7279c87a8', 2, 'Labels', 1, 2, 4, 5, 'dcs7CsMwEIThu0y9jSHVniFlOqNClic4sI6MVnkhdPfgQEp3w898DTVORijOcaI5BGueaf8AwT2udOiI24wgoDlfCwuh12hOgedHSYQ2PJlqLvu5wSu3fQ0yhB4E0S98V+j4U6ELUt4+R+p0oPoX');
INSERT INTO public.sequelize_cloner_keys VALUES ('01a2d5acdf6f0000dfb443c7279c87a8', 3, 'Cards', 1, 2, 3, 4, 'dcs7DsIwEIThu0y9TUS3LVegi1ws9iCQHBx5zUuW746CaNPNL83X0eycCcXRanIIlpKY/w3B3RY6dMYtIQiYna8rK6EXy06Bl0eNhHY8GVup27nDG9dtTTKFEQTmJ74bdP6pMASxrJ89ddhR4ws=');
INSERT INTO public.sequelize_cloner_keys VALUES ('01a2d5acdf6f0000dfb443c7279c87a8', 4, 'Labellings', 1, 1, 3, 3, 'fYw7CsMwEETvMvUWMUmlGxhSpjMqZGnzgbVltMoPobsHJY0JJM0wM/BeQXajMAz2bmSRy3xSEKYYWNYnCLObWGEGeJdCH0CQhvQBlsCifD9zYpijE2WCxmvyDFNwY59jamiBZl5a62hjK613Z6slOD3wI8MMH8s7bSX4uDx/ubZfrh39c9UX');
INSERT INTO public.sequelize_cloner_keys VALUES ('01a2d5acdf6f0000dfb443c7279c87a8', 5, ' undo', 0, 0, 0, 0, 'tVTLctswDPyVDs5MUz1qWTo2p0zTLzB0oCXY5oQiNSRl19Xo3zugHDtNnGl78I0DElgssMsRglxrggo+Daa1IMDIjjxUK4BagLeDawiqEfbUBOv4YlXXk4DG9sdrcWX2ZIJ1R6hgRNiT88oahCoRCM4ePEK1GnGGRahGjIgIFcI3K13rESaB0NmW9CWKIBAaq4fOxAoIqkWoBYLyP/jpdzoiVMENxDg0eKaFUG2k9jSJDxCfpKF3gBy8Gd6a9BXANXO9CcOHayPl4I3wnuSatFZme50l37xHbqRrH+eONOfzmXf7TMcXvfhAfTxn4ksd93mO5CKpp3+QwkkcjTWBTOBi4xtNHUhtd2HG9kMX8fI0L4tlkablIskXosgXaVJkZVIkybKspwi8UZplFIXtg3UsPAQ+ye0spYucz7OXITi1HsL8uKNWyTiZaMg3zni1xdkEEeCSs7Gum1N6GXbcCTPbk0Oo2U2vG3yOTjnd+3s28l2RFWX6tclk02ZtsVne91qaz+FniB2pQFz9f1KanfXEto/+Ewhe/WKixTSvSisfN8BfwV9n01uvQvxFBMJBhZ3iyisELQ1FrcQtNHYwgdzLIi5lz4b+c+SsugfOiSQdaTmDMNGTa+oJpt8=');
INSERT INTO public.sequelize_cloner_keys VALUES ('01a2d5ace06500008d025d175a429262', 0, 'Topics', 2, 3, 4, 5, 'dcs7CsMwEIThu0y9TUwqncOdUaHIE2yQvUKrvBC6e3AgpbvhZ76GGm6JcBg1r9Eg2HRm+gcI9rDR4CasM7yAyfhaWAh3D8koMH2USLiGJ2PVcpwbrDIfa5CL714QbOS7wk0/5bsgav6cqeuJ6l8=');
INSERT INTO public.sequelize_cloner_keys VALUES ('01a2d5ace06500008d025d175a429262', 1, ' undo', 0, 0, 0, 0, 'nZA7b8MwDIT/SnBrlUJx0Be3zEW3bqEHV2YAAbIU6JEiMPzfC9ltkqFdOt6R+O7IEbn7cALCqvg+QMF3gyTQHmgVUijRCGjESUwOsQ72bTspmHA8/+ZbfxKfQzyDMDJOEpMNnkEbxYjhMzFoP/ISy6CR50QGMd7D0ZrEmBRjCL24q8tQDBNcGfxMYNie0SqGTW919VXODMqxSM2RkupZDDp0LlXLROmy9Lu8ZC6omX8zqXvi3HdCo5untd6sdbPSL7TZUvN4v31+WN1pTVoz2tqzHPs/uDeTf3Cvjxt/Dp/bXvxbpm6nqf7iYJ3M5atwNuWLMKH4LHHRE6Yv');
INSERT INTO public.sequelize_cloner_keys VALUES ('01a2d5ace1560000a54ce54560a3d460', 0, 'Cards', 1, 1, 6, 6, 'dcs7DsIwEIThu0y9DQ3FtlyBLnKx2IOC5ODIa16yfHcURAnd/NJ8Hc1OmVAcrCaHYCmJ+dsQXG2hQydcEoKA2fmYWQk9W3YKvNxqJLTjzthK3c4d3rhuaxdGEJgf+WzQ6WPCEMSyvv6Z/U8z3g==');
INSERT INTO public.sequelize_cloner_keys VALUES ('01a2d5ace1560000a54ce54560a3d460', 1, 'Labellings', 1, 1, 6, 6, 'fYzNCsIwEITfZc57sBQ85A0KHr2VHNJk/YFtU7LRKiXvLtFLEfQyzAx834rsBmEYHNzAItfprCCMMbBsTxAmN7LC9PAuhS6AIBXpAiyBRXm5cGKYkxNlgsZb8gyz4s4+x1TRFZp5rq2hnS203Y0tluD0yI8M038s77SF4OP8/OXaf7laav+4ygs=');
INSERT INTO public.sequelize_cloner_keys VALUES ('01a2d5ace1560000a54ce54560a3d460', 2, 'Labels', 2, 2, 6, 6, 'dcs7DsIwEIThu0y9FUWKPQMlXeRi4wwCycGR17xk+e4oSHSkG/2ar6HalAjF0SYmh2DJM9MvQHCzhQ4dcZ0RBEzO54WF0LMlp8DzvURCGx6MNZft3OCV67YOoQeB+YmvCh2/JnRBzOt7zwx/Tf8A');
INSERT INTO public.sequelize_cloner_keys VALUES ('01a2d5ace1560000a54ce54560a3d460', 3, ' undo', 0, 0, 0, 0, 'lVPBbtswDP2VgWd1re0grnXtaVj7BaEPis0kQmXJkORkmeF/Hyinybak3XoTKJKP7/FxhKjWhkDCl8G2DgRY1VEAuQKoBQQ3+IZAjrCnJjrPH6u6ngQ0rj/eimu7JxudP4KEEWFPPmhnEWQmELw7BAS5GnGGRZAjJkQEifCkfBsQJoHQuZbMOYggEBpnhs6megTdItQCQYcXzvxORwQZ/UCMQkNgUghyo0ygSbyD96zWZIy22yvQ8881cqN8+61NccP1/OZJXun4xi1E6tN7KR7qhH6OFKKop/8Y/ESlcTaSjdxs/EuBA+ntLs7YYegS3iJfVOVjmefVMlssRblY5llZVFmZZY9VPX0sxG0RrgX4lPRMdaMNXaRxnheDEKLzakup/41tqxi9Xg9xTu6o1SqlJru+75vZJAngUrNxvptLehV3bEDWck8eoWaz/T7ga3LS6T/cs83vHoqsygvKq0VRqJLUfW+U/Rp/xDSRjsTdP1PS7FwgPorkT4EQ9E8mWk6zOYwOaed8KP/UpndBx3RjAuGg405z5xWCUZaSO5PhGjfYSP5tEZe2z8rOW/hTcvb5E9ckkp6MmkGY6OlO6wmmXw==');
INSERT INTO public.sequelize_cloner_migrations VALUES ('001-audit-log');
INSERT INTO public.sequelize_cloner_migrations VALUES ('002-undo');
INSERT INTO public.sequelize_cloner_runs VALUES ('01a2d5acdf6f0000dfb443c7279c87a8', 'succeeded', 'Board', '1', '7', '9b71b1c022bd84e4d9b4aef5507b0818b6f39da332bf32b2973452be3d5f6774', '3f08c1c8bf885b47205a608dbf3c149f8bc6dad4adb27263d4ca901d397026c1', NULL, 'web-1/15766/ad5635ee', 1798881206127, 1798881206362, 1798881206362, '{"actor":{"id":7},"records":[{"model":"Board","sourceKey":1,"cloneKey":3,"counts":{"Board":1,"Lane":1,"Label":2,"Card":2,"Labelling":2}}],"options":{"idempotencyKey":true,"shift":{"days":7},"followAdvice":true},"files":[{"model":"Card","attribute":"media","from":"covers/plan.txt","to":"covers/copy-737925c3acd3d7f8/plan.txt","size":7}],"fileCount":1,"bytes":7,"warnings":[],"error":null,"durationMs":214,"adjusts":{}}', NULL, NULL, NULL);
INSERT INTO public.sequelize_cloner_runs VALUES ('01a2d5ace06500008d025d175a429262', 'succeeded', 'Topic', '2', NULL, NULL, NULL, NULL, 'web-1/15766/ad5635ee', 1798881206373, 1798881206415, 1798881206415, '{"actor":null,"records":[{"model":"Topic","sourceKey":2,"cloneKey":4,"counts":{"Topic":2}}],"options":{},"files":[],"fileCount":0,"bytes":0,"warnings":[],"error":null,"durationMs":31,"adjusts":{}}', NULL, NULL, NULL);
INSERT INTO public.sequelize_cloner_runs VALUES ('01a2d5ace0930000109db397375030a1', 'succeeded', 'Card', '1', NULL, NULL, NULL, NULL, 'web-1/15766/ad5635ee', 1798881206419, 1798881206483, 1798881206483, '{"actor":null,"records":[{"model":"Card","sourceKey":1,"cloneKey":5,"counts":{"Card":1,"Labelling":2}}],"options":{},"files":[{"model":"Card","attribute":"media","from":"covers/plan.txt","to":"covers/copy-681297a9e683d862/plan.txt","size":7}],"fileCount":1,"bytes":7,"warnings":[],"error":null,"durationMs":59,"adjusts":{"Card":1,"Lane":1}}', 1798881206572, '{"id":9}', '01a2d5ace0e00000858fce64f3eab9c9-17c29807');
INSERT INTO public.sequelize_cloner_runs VALUES ('01a2d5ace0e00000858fce64f3eab9c9', 'succeeded', ' undo', '01a2d5ace0930000109db397375030a1', '9', NULL, NULL, NULL, 'web-1/15766/ad5635ee', 1798881206496, 1798881206584, 1798881206584, '{"actor":{"id":9},"undoes":"01a2d5ace0930000109db397375030a1","records":[{"model":"Card","sourceKey":1,"cloneKey":5,"counts":{"Card":1,"Labelling":2}}],"options":{"transaction":true},"files":[],"fileCount":1,"bytes":7,"warnings":[{"code":"edits_unknown","message":"Card has neither an updatedAt nor a version attribute, so an edit since the copy would not show.","model":"Card","facts":{"reason":"edits_unknown","model":"Card"}}],"error":null,"durationMs":88,"adjusts":{"Card":1,"Lane":1}}', NULL, NULL, NULL);
INSERT INTO public.sequelize_cloner_runs VALUES ('01a2d5ace1560000a54ce54560a3d460', 'succeeded', 'Card', '1', NULL, NULL, NULL, NULL, 'web-1/15766/ad5635ee', 1798881206614, 1798881206722, 1798881206722, '{"actor":null,"records":[{"model":"Card","sourceKey":1,"cloneKey":6,"counts":{"Card":1,"Labelling":2,"Label":1}}],"options":{"under":true},"files":[{"model":"Card","attribute":"media","from":"covers/plan.txt","to":"covers/copy-031923e29433a7ea/plan.txt","size":7}],"fileCount":1,"bytes":7,"warnings":[],"error":null,"durationMs":88,"adjusts":{"Lane":1}}', NULL, NULL, NULL);
INSERT INTO public.sequelize_cloner_runs VALUES ('01a2d5ace1d1000039e101c62bf0e00a', 'failed', 'Card', '1', NULL, NULL, NULL, NULL, 'web-1/15766/ad5635ee', 1798881206737, 1798881206822, 1798881206822, '{"actor":null,"records":[{"model":"Card","sourceKey":1,"cloneKey":null,"counts":{}}],"options":{"onCloned":true},"files":[],"fileCount":0,"bytes":0,"warnings":[],"error":{"code":"hook_failed","message":"Killed"},"durationMs":75,"adjusts":{}}', NULL, NULL, NULL);
INSERT INTO public.sequelize_cloner_runs VALUES ('01a2d5ace2c400002871ea31b259b94c', 'queued', 'Lane', '1', NULL, NULL, NULL, 'durable', 'web-1/15766/ad5635ee', 1798881206980, 1798881206980, NULL, '{"actor":null,"records":[{"model":"Lane","sourceKey":1,"cloneKey":null,"counts":{}}],"options":{"under":true,"times":2,"shift":{"days":7},"fingerprint":true},"files":[],"fileCount":0,"bytes":0,"warnings":[],"error":null,"durationMs":null}', NULL, NULL, NULL);
INSERT INTO public.sequelize_cloner_runs VALUES ('01a2d5ace2d10000a212da63d0a90233', 'queued', 'Lane', 'archive:1', NULL, NULL, NULL, 'durable', 'web-1/15766/ad5635ee', 1798881207001, 1798881207001, NULL, '{"actor":null,"records":[{"model":"Lane","sourceKey":"archive:1","cloneKey":null,"counts":{}}],"options":{"under":true,"set":["name"],"archive":"5e6d199411cae42a22e7704190e12b4d40a6e0ba2b1e5a13dd223fccfadd037c"},"files":[],"fileCount":0,"bytes":0,"warnings":[],"error":null,"durationMs":null}', NULL, NULL, NULL);
INSERT INTO public.sequelize_cloner_runs VALUES ('01a2d5ace2df0000f69fb61b83be1992', 'queued', ' undo', '01a2d5ace06500008d025d175a429262', '9', NULL, NULL, 'durable', 'web-1/15766/ad5635ee', 1798881207007, 1798881207007, NULL, '{"actor":{"id":9},"undoes":"01a2d5ace06500008d025d175a429262","records":[{"model":"Topic","sourceKey":2,"cloneKey":null,"counts":{}}],"options":{},"files":[],"fileCount":0,"bytes":0,"warnings":[],"error":null,"durationMs":null}', NULL, NULL, NULL);
SELECT pg_catalog.setval('public."Boards_id_seq"', 3, true);
SELECT pg_catalog.setval('public."Cards_id_seq"', 7, true);
SELECT pg_catalog.setval('public."Labels_id_seq"', 6, true);
SELECT pg_catalog.setval('public."Lanes_id_seq"', 3, true);
SELECT pg_catalog.setval('public."Topics_id_seq"', 5, true);
ALTER TABLE ONLY public."Boards"
    ADD CONSTRAINT "Boards_pkey" PRIMARY KEY (id);
ALTER TABLE ONLY public."Cards"
    ADD CONSTRAINT "Cards_pkey" PRIMARY KEY (id);
ALTER TABLE ONLY public."Labellings"
    ADD CONSTRAINT "Labellings_pkey" PRIMARY KEY ("cardId", "labelId");
ALTER TABLE ONLY public."Labels"
    ADD CONSTRAINT "Labels_pkey" PRIMARY KEY (id);
ALTER TABLE ONLY public."Lanes"
    ADD CONSTRAINT "Lanes_pkey" PRIMARY KEY (id);
ALTER TABLE ONLY public."Topics"
    ADD CONSTRAINT "Topics_pkey" PRIMARY KEY (id);
ALTER TABLE ONLY public.sequelize_cloner_keys
    ADD CONSTRAINT sequelize_cloner_keys_pkey PRIMARY KEY (run_id, part);
ALTER TABLE ONLY public.sequelize_cloner_migrations
    ADD CONSTRAINT sequelize_cloner_migrations_pkey PRIMARY KEY (name);
ALTER TABLE ONLY public.sequelize_cloner_records
    ADD CONSTRAINT sequelize_cloner_records_pkey PRIMARY KEY (run_id, part);
ALTER TABLE ONLY public.sequelize_cloner_runs
    ADD CONSTRAINT sequelize_cloner_runs_pkey PRIMARY KEY (id);
CREATE INDEX sequelize_cloner_keys_copy ON public.sequelize_cloner_keys USING btree (table_name, copy_high, copy_low);
CREATE INDEX sequelize_cloner_keys_source ON public.sequelize_cloner_keys USING btree (table_name, source_high, source_low);
CREATE INDEX sequelize_cloner_records_source ON public.sequelize_cloner_records USING btree (model, source_key);
CREATE INDEX sequelize_cloner_runs_actor ON public.sequelize_cloner_runs USING btree (actor_id, id);
CREATE UNIQUE INDEX sequelize_cloner_runs_idempotency ON public.sequelize_cloner_runs USING btree (idempotency_hash);
CREATE INDEX sequelize_cloner_runs_source ON public.sequelize_cloner_runs USING btree (model, source_key);
CREATE INDEX sequelize_cloner_runs_status ON public.sequelize_cloner_runs USING btree (status, id);
ALTER TABLE ONLY public."Cards"
    ADD CONSTRAINT "Cards_laneId_fkey" FOREIGN KEY ("laneId") REFERENCES public."Lanes"(id) ON UPDATE CASCADE ON DELETE SET NULL;
ALTER TABLE ONLY public."Labellings"
    ADD CONSTRAINT "Labellings_cardId_fkey" FOREIGN KEY ("cardId") REFERENCES public."Cards"(id) ON UPDATE CASCADE ON DELETE CASCADE;
ALTER TABLE ONLY public."Labellings"
    ADD CONSTRAINT "Labellings_labelId_fkey" FOREIGN KEY ("labelId") REFERENCES public."Labels"(id) ON UPDATE CASCADE ON DELETE CASCADE;
ALTER TABLE ONLY public."Labels"
    ADD CONSTRAINT "Labels_boardId_fkey" FOREIGN KEY ("boardId") REFERENCES public."Boards"(id) ON UPDATE CASCADE ON DELETE SET NULL;
ALTER TABLE ONLY public."Lanes"
    ADD CONSTRAINT "Lanes_boardId_fkey" FOREIGN KEY ("boardId") REFERENCES public."Boards"(id) ON UPDATE CASCADE ON DELETE SET NULL;
ALTER TABLE ONLY public."Topics"
    ADD CONSTRAINT "Topics_parentId_fkey" FOREIGN KEY ("parentId") REFERENCES public."Topics"(id) ON UPDATE CASCADE ON DELETE SET NULL;

SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE public.opconsole_audit (
    plant text,
    trail text,
    number bigint,
    "time" timestamp with time zone,
    kind text,
    who text,
    place text,
    mode text,
    name text,
    old text,
    new text,
    text text,
    hash text NOT NULL
);
CREATE TABLE public.opconsole_events (
    plant text,
    "time" timestamp with time zone,
    kind text,
    priority integer,
    name text,
    text text,
    detail json,
    id bigint NOT NULL
);
CREATE SEQUENCE public.opconsole_events_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.opconsole_events_id_seq OWNED BY public.opconsole_events.id;
CREATE TABLE public.opconsole_format (
    version integer
);
CREATE TABLE public.opconsole_progress (
    source bigint NOT NULL,
    batch bigint NOT NULL
);
CREATE TABLE public.opconsole_samples (
    plant text,
    name text,
    "time" timestamp with time zone,
    value double precision,
    text text,
    quality text,
    id bigint NOT NULL
);
CREATE SEQUENCE public.opconsole_samples_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.opconsole_samples_id_seq OWNED BY public.opconsole_samples.id;
ALTER TABLE ONLY public.opconsole_events ALTER COLUMN id SET DEFAULT nextval('public.opconsole_events_id_seq'::regclass);
ALTER TABLE ONLY public.opconsole_samples ALTER COLUMN id SET DEFAULT nextval('public.opconsole_samples_id_seq'::regclass);
INSERT INTO public.opconsole_audit VALUES ('Released', '46cc6e2d39901c0f7d3acc6ec1b929a84aa89863aa571ac1ab93faaaf1a1e375', 1, '2026-12-24 10:51:33.079+00', 'PROCESS', '', 'process', 'SIMULATED', '', '', '', 'The process has started. Users: engineer (engineer)', '46cc6e2d39901c0f7d3acc6ec1b929a84aa89863aa571ac1ab93faaaf1a1e375');
INSERT INTO public.opconsole_audit VALUES ('Released', '46cc6e2d39901c0f7d3acc6ec1b929a84aa89863aa571ac1ab93faaaf1a1e375', 2, '2026-12-24 10:51:34.174+00', 'SIGNIN', 'engineer', 'operator@desk', 'SIMULATED', '', '', '', 'Signed in as engineer', 'c69444dbe817563ebb3e786bd52a42bc443a1ace0336638cf4eae11e4c77210e');
INSERT INTO public.opconsole_audit VALUES ('Released', '46cc6e2d39901c0f7d3acc6ec1b929a84aa89863aa571ac1ab93faaaf1a1e375', 3, '2026-12-24 10:51:34.231+00', 'WRITE', 'engineer', 'operator@desk', 'SIMULATED', 'FLOW', '5', '60.5', 'SET FLOW 60.5', '720cb94470f3da6b0149f298627a3a67ea7bcf0d39230352de073af24038d91c');
INSERT INTO public.opconsole_audit VALUES ('Released', '46cc6e2d39901c0f7d3acc6ec1b929a84aa89863aa571ac1ab93faaaf1a1e375', 4, '2026-12-24 10:51:34.269+00', 'WRITE', 'engineer', 'operator@desk', 'SIMULATED', 'GEAR', 'STOP', 'FAST', 'SET GEAR FAST', 'df23875c6bbf288eb40e20266a6790f896076b303da295d8357938c6a9f04baa');
INSERT INTO public.opconsole_audit VALUES ('Released', '46cc6e2d39901c0f7d3acc6ec1b929a84aa89863aa571ac1ab93faaaf1a1e375', 5, '2026-12-24 10:51:35.328+00', 'LIMIT', 'engineer', 'operator@desk', 'SIMULATED', 'FLOW', '50', '55', 'LIMIT FLOW HI 55', '44024c197f59083faa2d93fba2e45a3905ddf98cbab87de96da833c8cab33e68');
INSERT INTO public.opconsole_audit VALUES ('Released', '46cc6e2d39901c0f7d3acc6ec1b929a84aa89863aa571ac1ab93faaaf1a1e375', 6, '2026-12-24 10:51:35.355+00', 'WRITE', 'engineer', 'operator@desk', 'SIMULATED', 'NOTE', '', 'Öl prüfen', 'SET NOTE Öl prüfen', 'a6332652c4fa8f10a99da773d5d585966b283c073927a2fd715d5ee4652168ad');
INSERT INTO public.opconsole_audit VALUES ('Released', '46cc6e2d39901c0f7d3acc6ec1b929a84aa89863aa571ac1ab93faaaf1a1e375', 7, '2026-12-24 10:51:35.378+00', 'RUN', 'engineer', 'operator@desk', 'SIMULATED', 'warm', '', '', 'RUN warm', '74e3863d000427296046b3786572a021b1b08681c3a422de7ded134cdcdf73d3');
INSERT INTO public.opconsole_audit VALUES ('Released', '46cc6e2d39901c0f7d3acc6ec1b929a84aa89863aa571ac1ab93faaaf1a1e375', 8, '2026-12-24 10:51:35.432+00', 'WRITE', 'engineer', 'operator@desk', 'SIMULATED', 'GEAR', 'FAST', 'SLOW', 'SET GEAR SLOW, in the run of warm', 'f8fe0aea32f5cab1566d046330a908141b0e7f3b04122ff316faf404ef885861');
INSERT INTO public.opconsole_audit VALUES ('Released', '46cc6e2d39901c0f7d3acc6ec1b929a84aa89863aa571ac1ab93faaaf1a1e375', 9, '2026-12-24 10:51:35.462+00', 'WRITE', 'engineer', 'operator@desk', 'SIMULATED', 'MODE', '0=OFF', '2=HIGH', 'SET MODE 2=HIGH, in the run of warm', 'f3331ae13acf5e34718a5fda41b08bc441b55a065d2e57852f00f6e360f61f59');
INSERT INTO public.opconsole_audit VALUES ('Released', '46cc6e2d39901c0f7d3acc6ec1b929a84aa89863aa571ac1ab93faaaf1a1e375', 10, '2026-12-24 10:51:35.503+00', 'RUN', 'engineer', 'operator@desk', 'SIMULATED', 'warm', '', '', 'warm ended: done', '1bb55ca8fb9e7c3edf6761b18ec62c54eb7d2aa652442b6d55bf138b7cfeaf4b');
INSERT INTO public.opconsole_audit VALUES ('Released', '46cc6e2d39901c0f7d3acc6ec1b929a84aa89863aa571ac1ab93faaaf1a1e375', 11, '2026-12-24 10:51:35.567+00', 'TAG', 'engineer', 'operator@desk', 'SIMULATED', 'VALVE', '', '', 'TAG VALVE: Seal leaks', 'b3a454b6eedaca65782bfb47ab784e87ee4042e3cff7ad55a2a917dbbc4b99e1');
INSERT INTO public.opconsole_audit VALUES ('Released', '46cc6e2d39901c0f7d3acc6ec1b929a84aa89863aa571ac1ab93faaaf1a1e375', 12, '2026-12-24 10:51:38.567+00', 'WRITE', 'engineer', 'operator@desk', 'TEST', 'FLOW', '60.5', '7', 'SET FLOW 7', '33597a48c7f7d99235e48f04608ae62ee6facd9822877758e93d52e4296742fc');
INSERT INTO public.opconsole_audit VALUES ('Released', '46cc6e2d39901c0f7d3acc6ec1b929a84aa89863aa571ac1ab93faaaf1a1e375', 13, '2026-12-24 10:51:38.676+00', 'SIGNOUT', 'engineer', 'operator@desk', 'SIMULATED', '', '', '', 'Signed out: the connection has ended', '353e30a1ceb5ba9d343bee470bc49193d1d9f7d24b48a4cd4f2620172fa4d1e6');
INSERT INTO public.opconsole_audit VALUES ('Released', '46cc6e2d39901c0f7d3acc6ec1b929a84aa89863aa571ac1ab93faaaf1a1e375', 14, '2026-12-24 10:51:38.677+00', 'PROCESS', '', 'process', 'SIMULATED', '', '', '', 'The process has ended', '399258eebd139f2aa3ccad4ca9612e6b1df83b2ddce2bcb7461c422b83ff5eb1');
INSERT INTO public.opconsole_events VALUES ('Released', '2026-12-24 10:51:34.251+00', 'ACTION', 0, 'FLOW', 'SET FLOW 60.5 (engineer)', NULL, 1);
INSERT INTO public.opconsole_events VALUES ('Released', '2026-12-24 10:51:34.251+00', 'RAISED', 3, 'FLOW', 'FLOW high', '{"time": 1798109494.2508028, "state": "UNACK", "priority": 3, "name": "FLOW", "kind": "HI", "serial": 1, "value": 60.5, "limit": 50.0, "until": 0.0, "text": "FLOW high"}', 2);
INSERT INTO public.opconsole_events VALUES ('Released', '2026-12-24 10:51:34.292+00', 'ACTION', 0, 'GEAR', 'SET GEAR FAST (engineer)', NULL, 3);
INSERT INTO public.opconsole_events VALUES ('Released', '2026-12-24 10:51:35.327+00', 'ACTION', 0, 'FLOW', 'LIMIT FLOW HI 55 (engineer)', '{"name": "FLOW", "kind": "HI", "value": 55.0}', 4);
INSERT INTO public.opconsole_events VALUES ('Released', '2026-12-24 10:51:35.367+00', 'ACTION', 0, 'NOTE', 'SET NOTE Öl prüfen (engineer)', NULL, 5);
INSERT INTO public.opconsole_events VALUES ('Released', '2026-12-24 10:51:35.454+00', 'ACTION', 0, 'GEAR', 'SET GEAR SLOW (engineer)', NULL, 6);
INSERT INTO public.opconsole_events VALUES ('Released', '2026-12-24 10:51:35.48+00', 'ACTION', 0, 'MODE', 'SET MODE 2=HIGH (engineer)', NULL, 7);
INSERT INTO public.opconsole_events VALUES ('Released', '2026-12-24 10:51:35.567+00', 'ACTION', 0, 'VALVE', 'TAG VALVE: Seal leaks (engineer)', NULL, 8);
INSERT INTO public.opconsole_format VALUES (1);
INSERT INTO public.opconsole_progress VALUES (2472418774619707, 1798109498676779);
INSERT INTO public.opconsole_samples VALUES ('Released', 'GEAR', '2026-12-24 10:51:33.047+00', 0, NULL, 'GOOD', 1);
INSERT INTO public.opconsole_samples VALUES ('Released', 'MODE', '2026-12-24 10:51:33.047+00', 0, NULL, 'GOOD', 2);
INSERT INTO public.opconsole_samples VALUES ('Released', 'NOTE', '2026-12-24 10:51:33.047+00', NULL, '', 'GOOD', 3);
INSERT INTO public.opconsole_samples VALUES ('Released', 'FLOW', '2026-12-24 10:51:33.047+00', 5, NULL, 'GOOD', 4);
INSERT INTO public.opconsole_samples VALUES ('Released', 'VALVE', '2026-12-24 10:51:33.047+00', 0, NULL, 'GOOD', 5);
INSERT INTO public.opconsole_samples VALUES ('Released', 'FLOW', '2026-12-24 10:51:34.251+00', 60.5, NULL, 'GOOD', 6);
INSERT INTO public.opconsole_samples VALUES ('Released', 'GEAR', '2026-12-24 10:51:34.292+00', 2, NULL, 'GOOD', 7);
INSERT INTO public.opconsole_samples VALUES ('Released', 'NOTE', '2026-12-24 10:51:35.367+00', NULL, 'Öl prüfen', 'GOOD', 8);
INSERT INTO public.opconsole_samples VALUES ('Released', 'GEAR', '2026-12-24 10:51:35.454+00', 1, NULL, 'GOOD', 9);
INSERT INTO public.opconsole_samples VALUES ('Released', 'MODE', '2026-12-24 10:51:35.48+00', 2, NULL, 'GOOD', 10);
INSERT INTO public.opconsole_samples VALUES ('Released', 'FLOW', '2026-12-24 10:51:38.677+00', NULL, NULL, 'GAP', 11);
INSERT INTO public.opconsole_samples VALUES ('Released', 'GEAR', '2026-12-24 10:51:38.677+00', NULL, NULL, 'GAP', 12);
INSERT INTO public.opconsole_samples VALUES ('Released', 'MODE', '2026-12-24 10:51:38.677+00', NULL, NULL, 'GAP', 13);
INSERT INTO public.opconsole_samples VALUES ('Released', 'NOTE', '2026-12-24 10:51:38.677+00', NULL, NULL, 'GAP', 14);
INSERT INTO public.opconsole_samples VALUES ('Released', 'VALVE', '2026-12-24 10:51:38.677+00', NULL, NULL, 'GAP', 15);
SELECT pg_catalog.setval('public.opconsole_events_id_seq', 8, true);
SELECT pg_catalog.setval('public.opconsole_samples_id_seq', 15, true);
ALTER TABLE ONLY public.opconsole_audit
    ADD CONSTRAINT opconsole_audit_pkey PRIMARY KEY (hash);
ALTER TABLE ONLY public.opconsole_progress
    ADD CONSTRAINT opconsole_progress_pkey PRIMARY KEY (source);
CREATE INDEX opconsole_audit_trail_number_idx ON public.opconsole_audit USING btree (trail, number);
CREATE INDEX opconsole_events_plant_time_idx ON public.opconsole_events USING btree (plant, "time");
CREATE INDEX opconsole_samples_plant_name_time_idx ON public.opconsole_samples USING btree (plant, name, "time");

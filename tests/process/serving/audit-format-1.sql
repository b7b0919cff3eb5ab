-- An audit trail of format 1. It must verify in every later version, so never change it.
BEGIN TRANSACTION;
CREATE TABLE entries (
    number INTEGER PRIMARY KEY AUTOINCREMENT, time INTEGER, kind TEXT, who TEXT, place TEXT, mode TEXT, name TEXT,
    old TEXT, new TEXT, text TEXT, hash TEXT
);
INSERT INTO "entries" VALUES(1,1767621600000,'SIGNIN','ann','desk','LIVE','','','','Signed in as operator','6c084fcad6137571c6911aebde79b84767e02fb36e428dc01793685938b50054');
INSERT INTO "entries" VALUES(2,1767621601000,'WRITE','ann','desk','LIVE','VALVE','CLOSED','OPEN','SET VALVE OPEN','676641de0e1a2472d564642566d9722b040a52f7ef89cf474e68fa1916b4fbd1');
INSERT INTO "entries" VALUES(3,1767621602000,'TAG','ann','desk','LIVE','PUMP','','Ölwechsel','TAG PUMP: Ölwechsel','9f529aafd38de0bf3f6c5bf74f5cddd49b39cd0399204050a962c50fda8da2f1');
INSERT INTO "entries" VALUES(4,1767621603000,'WRITE','ann','desk','TEST','NOTE','','=1+1','SET NOTE "=1+1"','9f143967799dfffd7be68ba25bb3cbd977d34d422034098f2f097a662fbe757e');
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('entries',4);
COMMIT;
PRAGMA user_version = 1;

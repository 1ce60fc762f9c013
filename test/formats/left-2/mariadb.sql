CREATE TABLE `Boards` (
  `id` int(11) NOT NULL AUTO_INCREMENT,
  `name` varchar(255) DEFAULT NULL,
  `shareToken` varchar(255) DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB AUTO_INCREMENT=4 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `Boards` VALUES
(1,'Home','b1946ac9-2a9f-4c3e-8a55-0b6c9f1d7e42'),
(2,'Work',NULL),
(3,'Home','f403ea00-b49e-45d5-a129-5455739c9bbf');
CREATE TABLE `Lanes` (
  `id` int(11) NOT NULL AUTO_INCREMENT,
  `name` varchar(255) DEFAULT NULL,
  `cardCount` int(11) DEFAULT NULL,
  `boardId` int(11) DEFAULT NULL,
  PRIMARY KEY (`id`),
  KEY `boardId` (`boardId`),
  CONSTRAINT `Lanes_ibfk_1` FOREIGN KEY (`boardId`) REFERENCES `Boards` (`id`) ON DELETE SET NULL ON UPDATE CASCADE
) ENGINE=InnoDB AUTO_INCREMENT=4 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `Lanes` VALUES
(1,'Todo',2,1),
(2,'Later',1,2),
(3,'Todo',2,3);
CREATE TABLE `Labels` (
  `id` int(11) NOT NULL AUTO_INCREMENT,
  `name` varchar(255) DEFAULT NULL,
  `boardId` int(11) DEFAULT NULL,
  PRIMARY KEY (`id`),
  KEY `boardId` (`boardId`),
  CONSTRAINT `Labels_ibfk_1` FOREIGN KEY (`boardId`) REFERENCES `Boards` (`id`) ON DELETE SET NULL ON UPDATE CASCADE
) ENGINE=InnoDB AUTO_INCREMENT=8 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `Labels` VALUES
(1,'Urgent',1),
(2,'Cheap',1),
(3,'Urgent',2),
(4,'Urgent',3),
(5,'Cheap',3),
(7,'Cheap',2);
CREATE TABLE `Cards` (
  `id` int(11) NOT NULL AUTO_INCREMENT,
  `title` varchar(255) DEFAULT NULL,
  `position` int(11) DEFAULT NULL,
  `dueOn` date DEFAULT NULL,
  `callAt` datetime(3) DEFAULT NULL,
  `media` longtext CHARACTER SET utf8mb4 COLLATE utf8mb4_bin DEFAULT NULL CHECK (json_valid(`media`)),
  `laneId` int(11) DEFAULT NULL,
  PRIMARY KEY (`id`),
  KEY `laneId` (`laneId`),
  CONSTRAINT `Cards_ibfk_1` FOREIGN KEY (`laneId`) REFERENCES `Lanes` (`id`) ON DELETE SET NULL ON UPDATE CASCADE
) ENGINE=InnoDB AUTO_INCREMENT=9 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `Cards` VALUES
(1,'Plan',1,'2027-01-31','2027-03-20 08:00:00.250','{\"cover\":\"covers/plan.txt\"}',1),
(2,'Build',2,NULL,NULL,NULL,1),
(3,'Plan',1,'2027-02-07','2027-03-27 08:00:00.250','{\"cover\":\"covers/copy-90aa3557534b2742/plan.txt\"}',3),
(4,'Build',2,NULL,NULL,NULL,3),
(7,'Plan',1,'2027-01-31','2027-03-20 08:00:00.250','{\"cover\":\"covers/copy-ec4f333c6b6e6de6/plan.txt\"}',2);
CREATE TABLE `Labellings` (
  `weight` int(11) DEFAULT NULL,
  `cardId` int(11) NOT NULL,
  `labelId` int(11) NOT NULL,
  PRIMARY KEY (`cardId`,`labelId`),
  KEY `labelId` (`labelId`),
  CONSTRAINT `Labellings_ibfk_1` FOREIGN KEY (`cardId`) REFERENCES `Cards` (`id`) ON DELETE CASCADE ON UPDATE CASCADE,
  CONSTRAINT `Labellings_ibfk_2` FOREIGN KEY (`labelId`) REFERENCES `Labels` (`id`) ON DELETE CASCADE ON UPDATE CASCADE
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `Labellings` VALUES
(3,1,1),
(1,1,2),
(3,3,4),
(1,3,5),
(3,7,3),
(1,7,7);
CREATE TABLE `Topics` (
  `id` int(11) NOT NULL AUTO_INCREMENT,
  `name` varchar(255) DEFAULT NULL,
  `path` varchar(255) DEFAULT NULL,
  `depth` int(11) DEFAULT NULL,
  `createdAt` datetime NOT NULL,
  `updatedAt` datetime NOT NULL,
  `version` int(11) NOT NULL DEFAULT 0,
  `parentId` int(11) DEFAULT NULL,
  PRIMARY KEY (`id`),
  KEY `parentId` (`parentId`),
  CONSTRAINT `Topics_ibfk_1` FOREIGN KEY (`parentId`) REFERENCES `Topics` (`id`) ON DELETE SET NULL ON UPDATE CASCADE
) ENGINE=InnoDB AUTO_INCREMENT=7 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `Topics` VALUES
(1,'Top','1',0,'2027-01-02 09:13:27','2027-01-02 09:13:27',0,NULL),
(2,'Branch','1/2',1,'2027-01-02 09:13:27','2027-01-02 09:13:27',0,1),
(3,'Leaf','1/2/3',2,'2027-01-02 09:13:27','2027-01-02 09:13:27',0,2),
(4,'Branch','1/4',1,'2027-01-02 09:13:27','2027-01-02 09:13:27',0,1),
(5,'Leaf','1/4/5',2,'2027-01-02 09:13:27','2027-01-02 09:13:27',0,4);
CREATE TABLE `sequelize_cloner_runs` (
  `id` varchar(32) NOT NULL,
  `status` varchar(16) NOT NULL,
  `model` varchar(100) NOT NULL,
  `source_key` varchar(100) NOT NULL,
  `actor_id` varchar(100) DEFAULT NULL,
  `idempotency_hash` varchar(64) DEFAULT NULL,
  `arguments_hash` varchar(64) DEFAULT NULL,
  `queue` varchar(16) DEFAULT NULL,
  `owner` varchar(100) NOT NULL,
  `created_at` bigint(20) NOT NULL,
  `alive_at` bigint(20) NOT NULL,
  `finished_at` bigint(20) DEFAULT NULL,
  `details` longtext NOT NULL,
  `undone_at` bigint(20) DEFAULT NULL,
  `undone_by` text DEFAULT NULL,
  `undo_token` varchar(64) DEFAULT NULL,
  PRIMARY KEY (`id`),
  UNIQUE KEY `sequelize_cloner_runs_idempotency` (`idempotency_hash`),
  KEY `sequelize_cloner_runs_status` (`status`,`id`),
  KEY `sequelize_cloner_runs_source` (`model`,`source_key`),
  KEY `sequelize_cloner_runs_actor` (`actor_id`,`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
INSERT INTO `sequelize_cloner_runs` VALUES
('01a2d5ace60b0000ba2ca39dc7704546','succeeded','Board','1','7','9b71b1c022bd84e4d9b4aef5507b0818b6f39da332bf32b2973452be3d5f6774','3f08c1c8bf885b47205a608dbf3c149f8bc6dad4adb27263d4ca901d397026c1',NULL,'web-1/15766/ad5635ee',1798881207819,1798881207964,1798881207964,'{\"actor\":{\"id\":7},\"records\":[{\"model\":\"Board\",\"sourceKey\":1,\"cloneKey\":3,\"counts\":{\"Board\":1,\"Lane\":1,\"Label\":2,\"Card\":2,\"Labelling\":2}}],\"options\":{\"idempotencyKey\":true,\"shift\":{\"days\":7},\"followAdvice\":true},\"files\":[{\"model\":\"Card\",\"attribute\":\"media\",\"from\":\"covers/plan.txt\",\"to\":\"covers/copy-90aa3557534b2742/plan.txt\",\"size\":7}],\"fileCount\":1,\"bytes\":7,\"warnings\":[],\"error\":null,\"durationMs\":140,\"adjusts\":{}}',NULL,NULL,NULL),
('01a2d5ace6a3000004f1834d4ab2b9aa','succeeded','Topic','2',NULL,NULL,NULL,NULL,'web-1/15766/ad5635ee',1798881207971,1798881208019,1798881208019,'{\"actor\":null,\"records\":[{\"model\":\"Topic\",\"sourceKey\":2,\"cloneKey\":4,\"counts\":{\"Topic\":2}}],\"options\":{},\"files\":[],\"fileCount\":0,\"bytes\":0,\"warnings\":[],\"error\":null,\"durationMs\":40,\"adjusts\":{}}',NULL,NULL,NULL),
('01a2d5ace6d70000e4adf26f8f2f7b32','succeeded','Card','1',NULL,NULL,NULL,NULL,'web-1/15766/ad5635ee',1798881208023,1798881208069,1798881208069,'{\"actor\":null,\"records\":[{\"model\":\"Card\",\"sourceKey\":1,\"cloneKey\":6,\"counts\":{\"Card\":1,\"Labelling\":2}}],\"options\":{},\"files\":[{\"model\":\"Card\",\"attribute\":\"media\",\"from\":\"covers/plan.txt\",\"to\":\"covers/copy-2deca89c76c0a453/plan.txt\",\"size\":7}],\"fileCount\":1,\"bytes\":7,\"warnings\":[],\"error\":null,\"durationMs\":41,\"adjusts\":{\"Card\":1,\"Lane\":1}}',1798881208187,'{\"id\":9}','01a2d5ace72600004b0484ae43a2d1a3-4ad2b1c4'),
('01a2d5ace72600004b0484ae43a2d1a3','succeeded',' undo','01a2d5ace6d70000e4adf26f8f2f7b32','9',NULL,NULL,NULL,'web-1/15766/ad5635ee',1798881208102,1798881208202,1798881208202,'{\"actor\":{\"id\":9},\"undoes\":\"01a2d5ace6d70000e4adf26f8f2f7b32\",\"records\":[{\"model\":\"Card\",\"sourceKey\":1,\"cloneKey\":6,\"counts\":{\"Card\":1,\"Labelling\":2}}],\"options\":{\"transaction\":true},\"files\":[],\"fileCount\":1,\"bytes\":7,\"warnings\":[{\"code\":\"edits_unknown\",\"message\":\"Card has neither an updatedAt nor a version attribute, so an edit since the copy would not show.\",\"model\":\"Card\",\"facts\":{\"reason\":\"edits_unknown\",\"model\":\"Card\"}}],\"error\":null,\"durationMs\":99,\"adjusts\":{\"Card\":1,\"Lane\":1}}',NULL,NULL,NULL),
('01a2d5ace7970000431f1c894bc2de48','succeeded','Card','1',NULL,NULL,NULL,NULL,'web-1/15766/ad5635ee',1798881208215,1798881208285,1798881208285,'{\"actor\":null,\"records\":[{\"model\":\"Card\",\"sourceKey\":1,\"cloneKey\":7,\"counts\":{\"Card\":1,\"Labelling\":2,\"Label\":1}}],\"options\":{\"under\":true},\"files\":[{\"model\":\"Card\",\"attribute\":\"media\",\"from\":\"covers/plan.txt\",\"to\":\"covers/copy-ec4f333c6b6e6de6/plan.txt\",\"size\":7}],\"fileCount\":1,\"bytes\":7,\"warnings\":[],\"error\":null,\"durationMs\":57,\"adjusts\":{\"Lane\":1}}',NULL,NULL,NULL),
('01a2d5ace7e20000ffde3d6ba19ba3d8','failed','Card','1',NULL,NULL,NULL,NULL,'web-1/15766/ad5635ee',1798881208290,1798881208337,1798881208337,'{\"actor\":null,\"records\":[{\"model\":\"Card\",\"sourceKey\":1,\"cloneKey\":null,\"counts\":{}}],\"options\":{\"onCloned\":true},\"files\":[],\"fileCount\":0,\"bytes\":0,\"warnings\":[],\"error\":{\"code\":\"hook_failed\",\"message\":\"Killed\"},\"durationMs\":34,\"adjusts\":{}}',NULL,NULL,NULL),
('01a2d5ace86c000097c50571435ba997','queued','Lane','1',NULL,NULL,NULL,'durable','web-1/15766/ad5635ee',1798881208429,1798881208429,NULL,'{\"actor\":null,\"records\":[{\"model\":\"Lane\",\"sourceKey\":1,\"cloneKey\":null,\"counts\":{}}],\"options\":{\"under\":true,\"times\":2,\"shift\":{\"days\":7},\"fingerprint\":true},\"files\":[],\"fileCount\":0,\"bytes\":0,\"warnings\":[],\"error\":null,\"durationMs\":null}',NULL,NULL,NULL),
('01a2d5ace87c00004ebd35b2450af0a4','queued','Lane','archive:1',NULL,NULL,NULL,'durable','web-1/15766/ad5635ee',1798881208450,1798881208450,NULL,'{\"actor\":null,\"records\":[{\"model\":\"Lane\",\"sourceKey\":\"archive:1\",\"cloneKey\":null,\"counts\":{}}],\"options\":{\"under\":true,\"set\":[\"name\"],\"archive\":\"46a0b2fad26b01c4f83ecbd08122ee3822ff425ef799e355ff24e61eed21bcc4\"},\"files\":[],\"fileCount\":0,\"bytes\":0,\"warnings\":[],\"error\":null,\"durationMs\":null}',NULL,NULL,NULL),
('01a2d5ace8860000c91a66c7d30dd623','queued',' undo','01a2d5ace6a3000004f1834d4ab2b9aa','9',NULL,NULL,'durable','web-1/15766/ad5635ee',1798881208454,1798881208454,NULL,'{\"actor\":{\"id\":9},\"undoes\":\"01a2d5ace6a3000004f1834d4ab2b9aa\",\"records\":[{\"model\":\"Topic\",\"sourceKey\":2,\"cloneKey\":null,\"counts\":{}}],\"options\":{},\"files\":[],\"fileCount\":0,\"bytes\":0,\"warnings\":[],\"error\":null,\"durationMs\":null}',NULL,NULL,NULL);
CREATE TABLE `sequelize_cloner_keys` (
  `run_id` varchar(32) NOT NULL,
  `part` int(11) NOT NULL,
  `table_name` varchar(100) NOT NULL,
  `source_low` bigint(20) NOT NULL,
  `source_high` bigint(20) NOT NULL,
  `copy_low` bigint(20) NOT NULL,
  `copy_high` bigint(20) NOT NULL,
  `data` longtext NOT NULL,
  PRIMARY KEY (`run_id`,`part`),
  KEY `sequelize_cloner_keys_source` (`table_name`,`source_high`,`source_low`),
  KEY `sequelize_cloner_keys_copy` (`table_name`,`copy_high`,`copy_low`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
INSERT INTO `sequelize_cloner_keys` VALUES
('01a2d5ace60b0000ba2ca39dc7704546',0,'Boards',1,1,3,3,'dcu9CgIxEMTxd5l6G7Hb0mewO1LEZOSEnHtk4xch7y4n2Gk3/JlfR4unQigOFmt2CBbLLN8AwTUudOiES0YQsDgfMyuh51icArdbTYR23Jma1e3c4Y3rtnZhBEH0I58NOn1MGIJk6+uf2f804w0='),
('01a2d5ace60b0000ba2ca39dc7704546',1,'Lanes',1,1,3,3,'dcs7DsIwEIThu0y9DUq3Z6Cki1wsziCQnDjympcs3x0FUZJufmm+hmrnRCiOttAhmPPE9GsIFpvp0BG3CUHA5HxeWQi9WHIKPN9LJLThwVhz2c4NXrlu6xB6EJif+KrQ8WtCF8S8vvfM8Nf0Dw=='),
('01a2d5ace60b0000ba2ca39dc7704546',2,'Labels',1,2,4,5,'dcs7CsMwEIThu0y9jSHVniFlOqNClic4sI6MVnkhdPfgQEp3w898DTVORijOcaI5BGueaf8AwT2udOiI24wgoDlfCwuh12hOgedHSYQ2PJlqLvu5wSu3fQ0yhB4E0S98V+j4U6ELUt4+R+p0oPoX'),
('01a2d5ace60b0000ba2ca39dc7704546',3,'Cards',1,2,3,4,'dcs7DsIwEIThu0y9TUS3LVegi1ws9iCQHBx5zUuW746CaNPNL83X0eycCcXRanIIlpKY/w3B3RY6dMYtIQiYna8rK6EXy06Bl0eNhHY8GVup27nDG9dtTTKFEQTmJ74bdP6pMASxrJ89ddhR4ws='),
('01a2d5ace60b0000ba2ca39dc7704546',4,'Labellings',1,1,3,3,'fYw7CsMwEETvMvUWMUmlGxhSpjMqZGnzgbVltMoPobsHJY0JJM0wM/BeQXajMAz2bmSRy3xSEKYYWNYnCLObWGEGeJdCH0CQhvQBlsCifD9zYpijE2WCxmvyDFNwY59jamiBZl5a62hjK613Z6slOD3wI8MMH8s7bSX4uDx/ubZfrh39c9UX'),
('01a2d5ace60b0000ba2ca39dc7704546',5,' undo',0,0,0,0,'tVTBbtswDP2VgWdtrR0nrn1cT8O6Lwh9kG0mESpLhiQnywz/+0A5Tbo2xbZDbgIl8vGR72mEIGtNUMKnwbQWBBjZkYdyDVAJ8HZwDUE5wp6aYB1frKtqEtDY/ngtrsyeTLDuCCWMCHtyXlmDUCYCwdmDRyjXI86wCOWIERGhRPhqpWs9wiQQOtuSvkQRBEJj9dCZWAFBtQiVQFD+Bz/9TkeEMriBGIcGz7QQyo3UnibxAeKTNPQOkIM3w6tJXwGsmetNGD5eGykHb4T3JGvSWpntdZZ88x65ka79NnekOZ/PvNtnOr7oxQfq43kh7qu4z3MkE0k1/YMUTuJorAlkAhcb32jqQGq7CzO2H7qIl6VZkT/kaVqskmwl8myVJvmiSPIkeSiqKQJvlGYZRWH7YB0LD4FPcjtL6SLn8+xlCE7VQ5gfd9QqGScTDfnGGa+2OJsgAlxyNtZ1c0ovw447YWZ7cggVu+l1g8/RKad7f8dG/lzcS7lYLvPlIqvTPEvvei3Nl/AzxI5UIK7+PynNznpi20f/CQSvfjHRfJpXpZWPG+Cv4K+z6a1XIf4iAuGgwk5x5TWCloaiVuIWGjuYQO5lEZeyZ0P/OXJW3SPnRJKOtJxBmOjJNdUE028='),
('01a2d5ace6a3000004f1834d4ab2b9aa',0,'Topics',2,3,4,5,'dcs7CsMwEIThu0y9TUwqncOdUaHIE2yQvUKrvBC6e3AgpbvhZ76GGm6JcBg1r9Eg2HRm+gcI9rDR4CasM7yAyfhaWAh3D8koMH2USLiGJ2PVcpwbrDIfa5CL714QbOS7wk0/5bsgav6cqeuJ6l8='),
('01a2d5ace6a3000004f1834d4ab2b9aa',1,' undo',0,0,0,0,'lVC7boQwEPyV09S+CEiBcJc6SpeOpSBmT7JkbOQHEUL8e2RI7iiSIuXMrOaxK2L/YRgSl2QHBwHbjxwgW6ATCC55xZArZlbR+Sy0XbcJKDctv/Hazmyj8wskVsLMPmhnCbIUBO8+A0G2Kx2xBLnSnkiQhHc3aRUImyCMbmDzYAmCoJxJo90dCHogdIKgw1s+feWFIKNPnHM4hTyLIG+9CZlSnvvIw0s8Mg+r3f+k5Ds25juhKqr6WpTXoroUjSyfZVU/NXVD6HLBNA1/GJ6U/xg+XrX+TN373fmzWdFtW15/04b3uhkYHeIdKJdsZH/gDdsX'),
('01a2d5ace7970000431f1c894bc2de48',0,'Cards',1,1,7,7,'dcu9CgIxEMTxd5l6GythW1/B7kixJiMn5MyRjV+EvLucWGo3f5hfR7NTJhQHq8khWEpi/jYEV1vo0AmXhCBgdj5mVkLPlp0CL7caCe24M7ZSt3OHN67b2oURBOZHPht0+pgwBLGsr39m/9OMNw=='),
('01a2d5ace7970000431f1c894bc2de48',1,'Labellings',1,1,7,7,'fYzNCsIwEITfZc57sCgIeYOCR28lhzRZf2DblGysSsi7S/VSBL0MMwPfV5BdLwyDg+tZ5DqeFYQhBpb1CcLoBlaYDt6l0AYQZEHaAEtgUb5fODHMyYkyQeMteYYpmNnnmBa0QDNPS2toYyutd2OrJTg98iPDdB/LO20l+Dg9f7n2X64t7f646gs='),
('01a2d5ace7970000431f1c894bc2de48',2,'Labels',2,2,7,7,'dcs7CsMwEIThu0y9VRrDniFlOqNiLU9IQI6MVnkhdPfgQLq4G37ma6g2JUJxtInJIVjyzPQLENxsoUNHXGcEAZPzeWEh9GzJKfB8L5HQhgdjzWU7N3jluq1D6EFgfuKrQsevCV0Q8/reM8Nf0z8='),
('01a2d5ace7970000431f1c894bc2de48',3,' undo',0,0,0,0,'lVPBbtswDP2VgWdtnRPDbnTtaVj3BaEPiswkQmXJkORkmeF/Hyinybak23oTKJKP7/FxhKQ2lkDCh8G1HgQ41VEEuQZoBEQ/BE0gRziQTj7wx7ppJgHa96d7ceMO5JIPJ5AwIhwoROMdgiwEQvDHiCDXI86wCHLEjIggEZ5UaCPCJBA635K9BBEEgvZ26FyuRzAtQiMQTPzGmV/phCBTGIhRaIhMCkFulY00iTfwntWGrDVudwN6+blF1iq0X9oct1zPb57khU6v3GKiPr9r8bnJ6JfIUpTN9B+Dn6lo7xK5xM3GPxQ4ktnt04wdhy7jlYtyVT/Wi8WqKspK1GW1KOrlqqiL4nHVTH8X4r4ItwK8S3qmujWWrtL4wItBiMkHtaPc/862VUrBbIY0J3fUGpVTs13f9s1skgxwrdn60M0lvUp7NiBreaCA0LDZfh3wJTvp/B8f2OYfSZfb5XKpq01FVUvVQ2+V+5S+pzyRScTd31Oi9z4SH0X2p0CI5gcTrafZHNbEvHM+lH9q0/toUr4xgXA0aW+48xrBKkfZndlw2g8uUXhdxLXts3LzFn6XnH3+xDWZZCCrZhAmer7TZoLpJw==');
CREATE TABLE `sequelize_cloner_migrations` (
  `name` varchar(100) NOT NULL,
  PRIMARY KEY (`name`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
INSERT INTO `sequelize_cloner_migrations` VALUES
('001-audit-log'),
('002-undo');
CREATE TABLE `sequelize_cloner_records` (
  `run_id` varchar(32) NOT NULL,
  `part` int(11) NOT NULL,
  `model` varchar(100) NOT NULL,
  `source_key` varchar(100) NOT NULL,
  PRIMARY KEY (`run_id`,`part`),
  KEY `sequelize_cloner_records_source` (`model`,`source_key`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

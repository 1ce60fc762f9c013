CREATE TABLE `Boards` (
  `id` int NOT NULL AUTO_INCREMENT,
  `name` varchar(255) DEFAULT NULL,
  `shareToken` varchar(255) DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB AUTO_INCREMENT=4 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_0900_ai_ci;
INSERT INTO `Boards` VALUES
(1,'Home','b1946ac9-2a9f-4c3e-8a55-0b6c9f1d7e42'),
(2,'Work',NULL),
(3,'Home','c55d83d8-7361-4599-92e3-b9612d4fe2f6');
CREATE TABLE `Lanes` (
  `id` int NOT NULL AUTO_INCREMENT,
  `name` varchar(255) DEFAULT NULL,
  `cardCount` int DEFAULT NULL,
  `boardId` int DEFAULT NULL,
  PRIMARY KEY (`id`),
  KEY `boardId` (`boardId`),
  CONSTRAINT `Lanes_ibfk_1` FOREIGN KEY (`boardId`) REFERENCES `Boards` (`id`) ON DELETE SET NULL ON UPDATE CASCADE
) ENGINE=InnoDB AUTO_INCREMENT=4 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_0900_ai_ci;
INSERT INTO `Lanes` VALUES
(1,'Todo',2,1),
(2,'Later',1,2),
(3,'Todo',2,3);
CREATE TABLE `Labels` (
  `id` int NOT NULL AUTO_INCREMENT,
  `name` varchar(255) DEFAULT NULL,
  `boardId` int DEFAULT NULL,
  PRIMARY KEY (`id`),
  KEY `boardId` (`boardId`),
  CONSTRAINT `Labels_ibfk_1` FOREIGN KEY (`boardId`) REFERENCES `Boards` (`id`) ON DELETE SET NULL ON UPDATE CASCADE
) ENGINE=InnoDB AUTO_INCREMENT=8 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_0900_ai_ci;
INSERT INTO `Labels` VALUES
(1,'Urgent',1),
(2,'Cheap',1),
(3,'Urgent',2),
(4,'Urgent',3),
(5,'Cheap',3),
(7,'Cheap',2);
CREATE TABLE `Cards` (
  `id` int NOT NULL AUTO_INCREMENT,
  `title` varchar(255) DEFAULT NULL,
  `position` int DEFAULT NULL,
  `dueOn` date DEFAULT NULL,
  `callAt` datetime(3) DEFAULT NULL,
  `media` json DEFAULT NULL,
  `laneId` int DEFAULT NULL,
  PRIMARY KEY (`id`),
  KEY `laneId` (`laneId`),
  CONSTRAINT `Cards_ibfk_1` FOREIGN KEY (`laneId`) REFERENCES `Lanes` (`id`) ON DELETE SET NULL ON UPDATE CASCADE
) ENGINE=InnoDB AUTO_INCREMENT=9 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_0900_ai_ci;
INSERT INTO `Cards` VALUES
(1,'Plan',1,'2027-01-31','2027-03-20 08:00:00.250','{\"cover\": \"covers/plan.txt\"}',1),
(2,'Build',2,NULL,NULL,NULL,1),
(3,'Plan',1,'2027-02-07','2027-03-27 08:00:00.250','{\"cover\": \"covers/copy-cb1821111307b5f1/plan.txt\"}',3),
(4,'Build',2,NULL,NULL,NULL,3),
(7,'Plan',1,'2027-01-31','2027-03-20 08:00:00.250','{\"cover\": \"covers/copy-471efe76b6ae20ce/plan.txt\"}',2);
CREATE TABLE `Labellings` (
  `weight` int DEFAULT NULL,
  `cardId` int NOT NULL,
  `labelId` int NOT NULL,
  PRIMARY KEY (`cardId`,`labelId`),
  KEY `labelId` (`labelId`),
  CONSTRAINT `Labellings_ibfk_1` FOREIGN KEY (`cardId`) REFERENCES `Cards` (`id`) ON DELETE CASCADE ON UPDATE CASCADE,
  CONSTRAINT `Labellings_ibfk_2` FOREIGN KEY (`labelId`) REFERENCES `Labels` (`id`) ON DELETE CASCADE ON UPDATE CASCADE
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_0900_ai_ci;
INSERT INTO `Labellings` VALUES
(3,1,1),
(1,1,2),
(3,3,4),
(1,3,5),
(3,7,3),
(1,7,7);
CREATE TABLE `Topics` (
  `id` int NOT NULL AUTO_INCREMENT,
  `name` varchar(255) DEFAULT NULL,
  `path` varchar(255) DEFAULT NULL,
  `depth` int DEFAULT NULL,
  `createdAt` datetime NOT NULL,
  `updatedAt` datetime NOT NULL,
  `version` int NOT NULL DEFAULT '0',
  `parentId` int DEFAULT NULL,
  PRIMARY KEY (`id`),
  KEY `parentId` (`parentId`),
  CONSTRAINT `Topics_ibfk_1` FOREIGN KEY (`parentId`) REFERENCES `Topics` (`id`) ON DELETE SET NULL ON UPDATE CASCADE
) ENGINE=InnoDB AUTO_INCREMENT=7 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_0900_ai_ci;
INSERT INTO `Topics` VALUES
(1,'Top','1',0,'2027-01-02 09:13:28','2027-01-02 09:13:28',0,NULL),
(2,'Branch','1/2',1,'2027-01-02 09:13:28','2027-01-02 09:13:28',0,1),
(3,'Leaf','1/2/3',2,'2027-01-02 09:13:28','2027-01-02 09:13:28',0,2),
(4,'Branch','1/4',1,'2027-01-02 09:13:29','2027-01-02 09:13:29',0,1),
(5,'Leaf','1/4/5',2,'2027-01-02 09:13:29','2027-01-02 09:13:29',0,4);
CREATE TABLE `sequelize_cloner_runs` (
  `id` varchar(32) COLLATE utf8mb4_bin NOT NULL,
  `status` varchar(16) COLLATE utf8mb4_bin NOT NULL,
  `model` varchar(100) COLLATE utf8mb4_bin NOT NULL,
  `source_key` varchar(100) COLLATE utf8mb4_bin NOT NULL,
  `actor_id` varchar(100) COLLATE utf8mb4_bin DEFAULT NULL,
  `idempotency_hash` varchar(64) COLLATE utf8mb4_bin DEFAULT NULL,
  `arguments_hash` varchar(64) COLLATE utf8mb4_bin DEFAULT NULL,
  `queue` varchar(16) COLLATE utf8mb4_bin DEFAULT NULL,
  `owner` varchar(100) COLLATE utf8mb4_bin NOT NULL,
  `created_at` bigint NOT NULL,
  `alive_at` bigint NOT NULL,
  `finished_at` bigint DEFAULT NULL,
  `details` longtext COLLATE utf8mb4_bin NOT NULL,
  `undone_at` bigint DEFAULT NULL,
  `undone_by` text COLLATE utf8mb4_bin,
  `undo_token` varchar(64) COLLATE utf8mb4_bin DEFAULT NULL,
  PRIMARY KEY (`id`),
  UNIQUE KEY `sequelize_cloner_runs_idempotency` (`idempotency_hash`),
  KEY `sequelize_cloner_runs_status` (`status`,`id`),
  KEY `sequelize_cloner_runs_source` (`model`,`source_key`),
  KEY `sequelize_cloner_runs_actor` (`actor_id`,`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
INSERT INTO `sequelize_cloner_runs` VALUES
('01a2d5aceaec0000466a129dcdd83c5e','succeeded','Board','1','7','9b71b1c022bd84e4d9b4aef5507b0818b6f39da332bf32b2973452be3d5f6774','3f08c1c8bf885b47205a608dbf3c149f8bc6dad4adb27263d4ca901d397026c1',NULL,'web-1/15766/ad5635ee',1798881209068,1798881209287,1798881209287,'{\"actor\":{\"id\":7},\"records\":[{\"model\":\"Board\",\"sourceKey\":1,\"cloneKey\":3,\"counts\":{\"Board\":1,\"Lane\":1,\"Label\":2,\"Card\":2,\"Labelling\":2}}],\"options\":{\"idempotencyKey\":true,\"shift\":{\"days\":7},\"followAdvice\":true},\"files\":[{\"model\":\"Card\",\"attribute\":\"media\",\"from\":\"covers/plan.txt\",\"to\":\"covers/copy-cb1821111307b5f1/plan.txt\",\"size\":7}],\"fileCount\":1,\"bytes\":7,\"warnings\":[],\"error\":null,\"durationMs\":206,\"adjusts\":{}}',NULL,NULL,NULL),
('01a2d5acebd100003430f316b289be1e','succeeded','Topic','2',NULL,NULL,NULL,NULL,'web-1/15766/ad5635ee',1798881209297,1798881209367,1798881209367,'{\"actor\":null,\"records\":[{\"model\":\"Topic\",\"sourceKey\":2,\"cloneKey\":4,\"counts\":{\"Topic\":2}}],\"options\":{},\"files\":[],\"fileCount\":0,\"bytes\":0,\"warnings\":[],\"error\":null,\"durationMs\":59,\"adjusts\":{}}',NULL,NULL,NULL),
('01a2d5acec20000000c939439c30e9a9','succeeded','Card','1',NULL,NULL,NULL,NULL,'web-1/15766/ad5635ee',1798881209376,1798881209425,1798881209425,'{\"actor\":null,\"records\":[{\"model\":\"Card\",\"sourceKey\":1,\"cloneKey\":6,\"counts\":{\"Card\":1,\"Labelling\":2}}],\"options\":{},\"files\":[{\"model\":\"Card\",\"attribute\":\"media\",\"from\":\"covers/plan.txt\",\"to\":\"covers/copy-a90f8020e40fda3f/plan.txt\",\"size\":7}],\"fileCount\":1,\"bytes\":7,\"warnings\":[],\"error\":null,\"durationMs\":46,\"adjusts\":{\"Card\":1,\"Lane\":1}}',1798881209492,'{\"id\":9}','01a2d5acec5f00002681e8d404df7bca-f5217f2f'),
('01a2d5acec5f00002681e8d404df7bca','succeeded',' undo','01a2d5acec20000000c939439c30e9a9','9',NULL,NULL,NULL,'web-1/15766/ad5635ee',1798881209439,1798881209503,1798881209503,'{\"actor\":{\"id\":9},\"undoes\":\"01a2d5acec20000000c939439c30e9a9\",\"records\":[{\"model\":\"Card\",\"sourceKey\":1,\"cloneKey\":6,\"counts\":{\"Card\":1,\"Labelling\":2}}],\"options\":{\"transaction\":true},\"files\":[],\"fileCount\":1,\"bytes\":7,\"warnings\":[{\"code\":\"edits_unknown\",\"message\":\"Card has neither an updatedAt nor a version attribute, so an edit since the copy would not show.\",\"model\":\"Card\",\"facts\":{\"reason\":\"edits_unknown\",\"model\":\"Card\"}}],\"error\":null,\"durationMs\":63,\"adjusts\":{\"Card\":1,\"Lane\":1}}',NULL,NULL,NULL),
('01a2d5aceca8000004355ccdc632a907','succeeded','Card','1',NULL,NULL,NULL,NULL,'web-1/15766/ad5635ee',1798881209512,1798881209565,1798881209565,'{\"actor\":null,\"records\":[{\"model\":\"Card\",\"sourceKey\":1,\"cloneKey\":7,\"counts\":{\"Card\":1,\"Labelling\":2,\"Label\":1}}],\"options\":{\"under\":true},\"files\":[{\"model\":\"Card\",\"attribute\":\"media\",\"from\":\"covers/plan.txt\",\"to\":\"covers/copy-471efe76b6ae20ce/plan.txt\",\"size\":7}],\"fileCount\":1,\"bytes\":7,\"warnings\":[],\"error\":null,\"durationMs\":50,\"adjusts\":{\"Lane\":1}}',NULL,NULL,NULL),
('01a2d5acece1000010e9012c8391a116','failed','Card','1',NULL,NULL,NULL,NULL,'web-1/15766/ad5635ee',1798881209569,1798881209634,1798881209634,'{\"actor\":null,\"records\":[{\"model\":\"Card\",\"sourceKey\":1,\"cloneKey\":null,\"counts\":{}}],\"options\":{\"onCloned\":true},\"files\":[],\"fileCount\":0,\"bytes\":0,\"warnings\":[],\"error\":{\"code\":\"hook_failed\",\"message\":\"Killed\"},\"durationMs\":58,\"adjusts\":{}}',NULL,NULL,NULL),
('01a2d5aced8f000057338534ff6b1d6f','queued','Lane','1',NULL,NULL,NULL,'durable','web-1/15766/ad5635ee',1798881209743,1798881209743,NULL,'{\"actor\":null,\"records\":[{\"model\":\"Lane\",\"sourceKey\":1,\"cloneKey\":null,\"counts\":{}}],\"options\":{\"under\":true,\"times\":2,\"shift\":{\"days\":7},\"fingerprint\":true},\"files\":[],\"fileCount\":0,\"bytes\":0,\"warnings\":[],\"error\":null,\"durationMs\":null}',NULL,NULL,NULL),
('01a2d5aced9a000004f450d43df3bb0e','queued','Lane','archive:1',NULL,NULL,NULL,'durable','web-1/15766/ad5635ee',1798881209759,1798881209759,NULL,'{\"actor\":null,\"records\":[{\"model\":\"Lane\",\"sourceKey\":\"archive:1\",\"cloneKey\":null,\"counts\":{}}],\"options\":{\"under\":true,\"set\":[\"name\"],\"archive\":\"ee4d8d11c1cdfb0beb1a70e9419d0d79eaa82bcd618a78ef865c1d53e133c577\"},\"files\":[],\"fileCount\":0,\"bytes\":0,\"warnings\":[],\"error\":null,\"durationMs\":null}',NULL,NULL,NULL),
('01a2d5aceda3000088c44eefc83ed2a9','queued',' undo','01a2d5acebd100003430f316b289be1e','9',NULL,NULL,'durable','web-1/15766/ad5635ee',1798881209763,1798881209763,NULL,'{\"actor\":{\"id\":9},\"undoes\":\"01a2d5acebd100003430f316b289be1e\",\"records\":[{\"model\":\"Topic\",\"sourceKey\":2,\"cloneKey\":null,\"counts\":{}}],\"options\":{},\"files\":[],\"fileCount\":0,\"bytes\":0,\"warnings\":[],\"error\":null,\"durationMs\":null}',NULL,NULL,NULL);
CREATE TABLE `sequelize_cloner_keys` (
  `run_id` varchar(32) COLLATE utf8mb4_bin NOT NULL,
  `part` int NOT NULL,
  `table_name` varchar(100) COLLATE utf8mb4_bin NOT NULL,
  `source_low` bigint NOT NULL,
  `source_high` bigint NOT NULL,
  `copy_low` bigint NOT NULL,
  `copy_high` bigint NOT NULL,
  `data` longtext COLLATE utf8mb4_bin NOT NULL,
  PRIMARY KEY (`run_id`,`part`),
  KEY `sequelize_cloner_keys_source` (`table_name`,`source_high`,`source_low`),
  KEY `sequelize_cloner_keys_copy` (`table_name`,`copy_high`,`copy_low`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
INSERT INTO `sequelize_cloner_keys` VALUES
('01a2d5aceaec0000466a129dcdd83c5e',0,'Boards',1,1,3,3,'dcu9CgIxEMTxd5l6G7Hb0mewO1LEZOSEnHtk4xch7y4n2Gk3/JlfR4unQigOFmt2CBbLLN8AwTUudOiES0YQsDgfMyuh51icArdbTYR23Jma1e3c4Y3rtnZhBEH0I58NOn1MGIJk6+uf2f804w0='),
('01a2d5aceaec0000466a129dcdd83c5e',1,'Lanes',1,1,3,3,'dcs7DsIwEIThu0y9DUq3Z6Cki1wsziCQnDjympcs3x0FUZJufmm+hmrnRCiOttAhmPPE9GsIFpvp0BG3CUHA5HxeWQi9WHIKPN9LJLThwVhz2c4NXrlu6xB6EJif+KrQ8WtCF8S8vvfM8Nf0Dw=='),
('01a2d5aceaec0000466a129dcdd83c5e',2,'Labels',1,2,4,5,'dcs7CsMwEIThu0y9jSHVniFlOqNClic4sI6MVnkhdPfgQEp3w898DTVORijOcaI5BGueaf8AwT2udOiI24wgoDlfCwuh12hOgedHSYQ2PJlqLvu5wSu3fQ0yhB4E0S98V+j4U6ELUt4+R+p0oPoX'),
('01a2d5aceaec0000466a129dcdd83c5e',3,'Cards',1,2,3,4,'dcs7DsIwEIThu0y9TUS3LVegi1ws9iCQHBx5zUuW746CaNPNL83X0eycCcXRanIIlpKY/w3B3RY6dMYtIQiYna8rK6EXy06Bl0eNhHY8GVup27nDG9dtTTKFEQTmJ74bdP6pMASxrJ89ddhR4ws='),
('01a2d5aceaec0000466a129dcdd83c5e',4,'Labellings',1,1,3,3,'fYw7CsMwEETvMvUWMUmlGxhSpjMqZGnzgbVltMoPobsHJY0JJM0wM/BeQXajMAz2bmSRy3xSEKYYWNYnCLObWGEGeJdCH0CQhvQBlsCifD9zYpijE2WCxmvyDFNwY59jamiBZl5a62hjK613Z6slOD3wI8MMH8s7bSX4uDx/ubZfrh39c9UX'),
('01a2d5aceaec0000466a129dcdd83c5e',5,' undo',0,0,0,0,'tVTBbtswDP2VgWd1rZwsTnxsT8O6Lwh9kG0mESpLhiQnywz/+0A5Tbo2w7ZDbgIl8vGR72mAqCpDUMCn3jYOBFjVUoBiDVAKCK73NUExwJ7q6DxfrMtyFFC77ngtru2ebHT+CAUMCHvyQTuLUEiB4N0hIBTrASdYhGLAhIhQIDw65ZuAMAqE1jVkLlEEgVA707c2VUDQDUIpEHT4zk+/0RGhiL4nxqE+MC2EYqNMoFH8AfFZWfoAyMGb4VVkrgBWzPUmDJ+ujZSDN8J7VhUZo+32Oku++YhcK998nToynM9n3u0LHV/1EiJ16TwTD2Xa5zkyF7Ic/0EKJ3HUzkaykYsN7zR1IL3dxQk79G3Cm2fzVb7Ms2y1kPOFyOeLTOazlcylXK7KMQFvtGEZJWGH6DwLD4FPajtJ6SLn8+xVjF5XfZwet9RolSaTDPnOGW+2OJkgAVxyNs63U0qn4o47YWZ78gglu+ltgy/JKaf7cM9GvqsrucyklHL2kFdfNvK+M8p+jj9i6khH4ur/k1LvXCC2ffKfQAj6JxPNx2lVRoe0Af4K/jqbzgUd0y8iEA467jRXXiMYZSlpJW2hdr2N5F8XcSl7NvTvI2fVPXFOIunJqAmEiZ5cU44w/gI='),
('01a2d5acebd100003430f316b289be1e',0,'Topics',2,3,4,5,'dcs7CsMwEIThu0y9TUwqncOdUaHIE2yQvUKrvBC6e3AgpbvhZ76GGm6JcBg1r9Eg2HRm+gcI9rDR4CasM7yAyfhaWAh3D8koMH2USLiGJ2PVcpwbrDIfa5CL714QbOS7wk0/5bsgav6cqeuJ6l8='),
('01a2d5acebd100003430f316b289be1e',1,' undo',0,0,0,0,'jVC7asQwEPyVY2od2E4RTl3qkC6dV4Uj74FAlg49HIzRvwfZyZ2LBFLOzDKPXZGGD8uQOGU3egi4YeII2QNKIPocNEOumFknH6rQK1UEtL8tv/HGzeySDwskVsLMIRrvCLIVhOA/I0H2K+2xBLnSlkiQhHd/MzoSiiBMfmT7YAmCoL3Nk9scCGYkKEEw8a2evvJCkClkrjmcY51FkNfBxkrpwEPi8SXtmbvV5n9Q6h1b+53QNd3zuWnPTXdqLrJ9kt2FoGq5fBv/MDso/zV7vGj9mbj1uvNHo0aVUldfjeWtZgXWxHQH2meXOOy4oHwB'),
('01a2d5aceca8000004355ccdc632a907',0,'Cards',1,1,7,7,'dcu9CgIxEMTxd5l6GythW1/B7kixJiMn5MyRjV+EvLucWGo3f5hfR7NTJhQHq8khWEpi/jYEV1vo0AmXhCBgdj5mVkLPlp0CL7caCe24M7ZSt3OHN67b2oURBOZHPht0+pgwBLGsr39m/9OMNw=='),
('01a2d5aceca8000004355ccdc632a907',1,'Labellings',1,1,7,7,'fYzNCsIwEITfZc57sCgIeYOCR28lhzRZf2DblGysSsi7S/VSBL0MMwPfV5BdLwyDg+tZ5DqeFYQhBpb1CcLoBlaYDt6l0AYQZEHaAEtgUb5fODHMyYkyQeMteYYpmNnnmBa0QDNPS2toYyutd2OrJTg98iPDdB/LO20l+Dg9f7n2X64t7f646gs='),
('01a2d5aceca8000004355ccdc632a907',2,'Labels',2,2,7,7,'dcs7CsMwEIThu0y9VRrDniFlOqNiLU9IQI6MVnkhdPfgQLq4G37ma6g2JUJxtInJIVjyzPQLENxsoUNHXGcEAZPzeWEh9GzJKfB8L5HQhgdjzWU7N3jluq1D6EFgfuKrQsevCV0Q8/reM8Nf0z8='),
('01a2d5aceca8000004355ccdc632a907',3,' undo',0,0,0,0,'lVPLctswDPyVDs5sEykaKeY1p07TLzB0oCXY5oQiNSRl19Xo3zugHDupndeNAwJY7GIxQlQrQyDh22BbBwKs6iiAXALUAoIbfEMgR9hRE53nj2VdTwIa1x+uxbXdkY3OH0DCiLAjH7SzCDITCN7tA4JcjjjDIsgREyKCRHhQvg0Ik0DoXEvmFEQQCI0zQ2dTPYJuEWqBoMNvzvxFBwQZ/UCMQkNgUghyrUygSbyB96hWZIy2mwvQ088lcqN8+7NNccP1/OZJnujwzC1E6tO7Erd1Qj9F7kRRT58Y/EilcTaSjdxs/E+BPenNNs7YYegSXpEXi+q+yvNFmRWlqIoyz6q7RVZl2f2int4X4roIlwJ8SXqmutaGztI4z4tBCNF5taHU/8q2VYxer4Y4J3fUapVSk13f9s1skgRwrlk7380lvYpbNiBruSOPULPZXg74lJx0/A83bPPvRZXRmqpyVSrKbxu66Y2yP+KfmCbSkbj7V0qarQvER5H8KRCC/stEq2k2h9Eh7ZwP5UNtehd0TDcmEPY6bjV3XiIYZSm5MxmucYON5J8XcW77qOy8hdeSs88fuCaR9GTUDMJEj3daTzD9Aw==');
CREATE TABLE `sequelize_cloner_migrations` (
  `name` varchar(100) NOT NULL,
  PRIMARY KEY (`name`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_0900_ai_ci;
INSERT INTO `sequelize_cloner_migrations` VALUES
('001-audit-log'),
('002-undo');
CREATE TABLE `sequelize_cloner_records` (
  `run_id` varchar(32) COLLATE utf8mb4_bin NOT NULL,
  `part` int NOT NULL,
  `model` varchar(100) COLLATE utf8mb4_bin NOT NULL,
  `source_key` varchar(100) COLLATE utf8mb4_bin NOT NULL,
  PRIMARY KEY (`run_id`,`part`),
  KEY `sequelize_cloner_records_source` (`model`,`source_key`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;

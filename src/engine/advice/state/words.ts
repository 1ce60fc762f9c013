const oneOf = (words: string) => `(${words.trim().split(/\s+/).join('|')})`;

/** Things that have happened to a record. */
const HAPPENED = `published unpublished approved rejected verified confirmed completed finished sent delivered shipped paid
  refunded archived closed locked submitted cancelled canceled resolved accepted declined processed reviewed signed
  finalized finalised released posted launched activated deactivated suspended banned revoked failed synced notified
  fulfilled issued flagged featured pinned deleted trashed`;
const FIRST = 'draft new pending open todo created unpublished planned queued private';
const LATER = `${HAPPENED} publish done complete live public active inactive running started scheduled expired ended`;

/** The patterns below match a name's phrase, or a value's. */
export const FIRST_STATUS = new RegExp(`^${oneOf(FIRST)}$`);
export const STATUS_VALUE = new RegExp(`^(${oneOf(`${FIRST} ${LATER}`)}|in (progress|review))$`);
export const STATUS_NAME = /(^| )(status|state|stage|phase|visibility)( id| code)?$/;
/** Statuses that describe a person or a response, and the part of an address. */
export const OTHER_STATUS =
  /(^| )(marital|employment|tax|http|default|initial|address|billing|shipping) (status|state)/;

export const STATE_FLAG = new RegExp(
  `^((is|has|was|has been|email|phone) )*${oneOf(`${HAPPENED} public live done complete draft starred sticky frozen readonly`)}( flag)?$|^(is )?read only$`,
);
/** These are states only where a new record starts with them switched off. */
export const SWITCH = /^(is )?(active|enabled|visible|listed|online|shared)$/;
/** This is a state whichever way a new record starts. */
export const ACTIVE = /^(is )?active$/;

const stamp = (words: string) =>
  new RegExp(`^((date|time|datetime|last) )*${oneOf(words)}( at| on| date| time| datetime| timestamp| ts| gmt| utc)*$`);
export const CREATION = stamp('created creation create inserted added');
export const CHANGE = stamp('updated update modified modification changed edited');

const EVENT = oneOf(`${HAPPENED} started ended read seen viewed opened used answered returned`);
export const EVENT_TIME = new RegExp(
  `(^| )${EVENT}( at| on| date| time)?$|^(publication|completion|approval) (date|time)$|^last (?!.*(update|modif|change|edit))`,
);
export const PLANNED_TIME = /(^| )(due|deadline|start|begin|end|scheduled|until|expire|expiry|valid|birth|next)( |$)/;

const ACTIVITY = oneOf(`view pageview visit hit click impression download like dislike vote upvote downvote play share
  favorite favourite star fork follower subscriber response submission comment reply review reaction run use usage login`);
export const TALLY = new RegExp(
  `^((total|num|number of|nb|n) ${ACTIVITY}|(\\w+ )?(${ACTIVITY}|rating) (count|counter|total)|time (used|viewed|played)|(avg|average) (rating|score)|rating (avg|average))$`,
);
/** Without a default of 0, these may as well be something that a user enters. */
export const BARE_TALLY = new RegExp(`^(${ACTIVITY}|(vote |total )?score|karma|popularity|reputation)$`);
/** The rows behind a score. */
export const OPINION = /(^| )(vote|rating|review|like|reaction|score)$/;

export const OWNER = /(^| )(owner|creator|created by|owned by)( user)?( id| uuid| key)?$/;
/** These name an owner only if the key leads to an account: the author of a book is none. */
export const PERSON = /^(author|user)( user)?( id| uuid)?$/;
export const ACCOUNT = /(^| )(user|account|member|admin|profile)$/;

export const DELETION =
  /^((is|was|date|time) )?(soft )?(deleted|removed|trashed|destroyed|discarded)( at| on| date| time| flag)?$|^(is )?(del|delete|deletion) (flag|date|time)$|^is (del|delete|trash)$/;

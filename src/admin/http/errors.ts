/** An error whose message is safe to show to the user. */
export class HttpError extends Error {
  constructor(
    readonly status: number,
    readonly code: string,
    message: string,
  ) {
    super(message);
  }

  static badRequest(message: string): HttpError {
    return new HttpError(400, 'bad_request', message);
  }

  static forbidden(message: string): HttpError {
    return new HttpError(403, 'forbidden', message);
  }

  static notFound(message: string): HttpError {
    return new HttpError(404, 'not_found', message);
  }

  static noPage(): HttpError {
    return HttpError.notFound('There is nothing at this address.');
  }
}

// MySQL's numbers for text that a column's character set can't hold, and for values that are missing or out of range.
const BAD_VALUE_ERRNOS = new Set([1048, 1264, 1265, 1267, 1270, 1271, 1292, 1364, 1366, 1406, 3819, 3854, 3988, 4025]);

/** Whether the database refused a value that it was given, as opposed to failing. */
export function isBadValue(error: unknown): boolean {
  const { name, parent } = (error ?? {}) as { name?: string; parent?: { code?: unknown; errno?: number } };
  if (name !== 'SequelizeDatabaseError' || !parent) return false;
  return (
    /^(2[23]\w{3}|SQLITE_(CONSTRAINT|MISMATCH).*)$/.test(String(parent.code)) || BAD_VALUE_ERRNOS.has(parent.errno ?? 0)
  );
}

/** Ignores the error caused by a client that disconnects during a download. */
export function ignoreHangUp(error: NodeJS.ErrnoException): void {
  if (error.code !== 'ERR_STREAM_PREMATURE_CLOSE') throw error;
}

import multer, { type StorageEngine } from 'multer';

/** Writes files to the temporary folder. One that is too large is cut off and marked, and the form is read to its end. */
export function temporaryFolder(): StorageEngine {
  const disk = multer.diskStorage({});
  return {
    _handleFile(req, file, done) {
      // Multer's own listener would abandon the rest of the form.
      file.stream.removeAllListeners('limit').once('limit', () => Object.assign(file, { isTooLarge: true }));
      disk._handleFile(req, file, done);
    },
    _removeFile: (req, file, done) => disk._removeFile(req, file, done),
  };
}

/** Reads one request's files into memory, up to `room` bytes in all. A file that doesn't fit keeps only its name. */
export function boundedMemory(room: number): StorageEngine {
  return {
    _handleFile(_req, { stream }, done) {
      let chunks: Buffer[] | undefined = [];
      let size = 0;
      stream.on('data', (chunk: Buffer) => {
        if (!chunks) return;
        if (chunk.length > room) return void ([chunks, room] = [undefined, room + size]);
        chunks.push(chunk);
        [size, room] = [size + chunk.length, room - chunk.length];
      });
      stream.on('end', () => done(null, chunks ? { buffer: Buffer.concat(chunks), size } : { size: 0 }));
    },
    _removeFile: (_req, _file, done) => done(null),
  };
}

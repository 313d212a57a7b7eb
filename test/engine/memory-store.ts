/** A `Store` over a map, whose files arrive in small chunks. */
export function memoryStore(files = new Map<string, Buffer>()): any {
  return {
    files,
    url: (key = '') => `memory/${key}`,
    async open(key, range) {
      const bytes = files.get(key)?.subarray(range?.start, range?.end);
      return bytes && Array.from({ length: Math.ceil(bytes.length / 500) }, (_, index) => bytes.subarray(index * 500, index * 500 + 500));
    },
    put: async (key, body) => files.set(key, Buffer.from(body)),
    putIfAbsent: async (key, body) => files.has(key) || files.set(key, Buffer.from(body)),
    delete: async (key) => files.delete(key),
    list: async (prefix) => [...files.keys()].filter((key) => key.startsWith(prefix)),
  };
}

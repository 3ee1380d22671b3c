// The server, as the page needs it. Paths are relative, so the page works behind a prefix.

export class Api {
  key = "";

  /** GET, or POST if there is a JSON `body`. Throws an Error whose message is for the user. */
  async call(path, body, signal) {
    const blob = body && new Blob([body], { type: "application/json" });
    return (await this.#fetch(path, blob, signal)).json();
  }

  /** POST several texts or files, one after another in one body. Returns the Response. */
  postParts(path, parts, signal) {
    const blobs = parts.map((part) => new Blob([part]));
    const sizes = new URLSearchParams(blobs.map((blob) => ["size", blob.size]));
    return this.#fetch(`${path}?${sizes}`, new Blob(blobs), signal);
  }

  /** A here-document needs no quoting, and has no length limit. JSON never spans lines here. */
  curl(body) {
    const key = this.key ? ' -H "X-API-Key: $CELLMATCH_API_KEY"' : "";
    const url = new URL("associate", location.href).href.replaceAll("'", "%27");
    return `curl -sS '${url}'${key} -H 'Content-Type: application/json' --data-binary @- <<'JSON'\n${body}\nJSON\n`;
  }

  async #fetch(path, body, signal) {
    const headers = this.key ? { "X-API-Key": this.key } : {};
    let response;
    try {
      response = await fetch(path, { method: body ? "POST" : "GET", headers, body, signal });
    } catch (error) {
      throw signal?.aborted ? error : new Error("The server cannot be reached.");
    }
    if (response.ok) return response;
    const { detail = `HTTP ${response.status}` } = await response.json().catch(() => ({}));
    throw Object.assign(new Error(explain(detail)), { status: response.status });
  }
}

function explain(detail) {
  if (!Array.isArray(detail)) return String(detail);
  return detail
    .map(({ loc, msg }) => [loc.slice(1).join("."), msg].filter(Boolean).join(": "))
    .join("; ");
}

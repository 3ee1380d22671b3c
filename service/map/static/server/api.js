// The server, as the page needs it. Paths are relative, so the page works behind a prefix.

export class Api {
  key = "";

  /** GET, or POST if there is a body. Throws an Error whose message is for the user. */
  async call(path, body, signal) {
    const headers = this.key ? { "X-API-Key": this.key } : {};
    if (typeof body === "string") headers["Content-Type"] = "application/json";
    let response;
    try {
      response = await fetch(path, { method: body ? "POST" : "GET", headers, body, signal });
    } catch (error) {
      throw signal?.aborted ? error : new Error("The server cannot be reached.");
    }
    const reply = await response.json().catch(() => ({ detail: `HTTP ${response.status}` }));
    if (response.ok) return reply;
    throw Object.assign(new Error(explain(reply.detail)), { status: response.status });
  }

  /** A here-document needs no quoting, and has no length limit. JSON never spans lines here. */
  curl(body) {
    const key = this.key ? ' -H "X-API-Key: $CELLMATCH_API_KEY"' : "";
    const url = new URL("associate", location.href).href.replaceAll("'", "%27");
    return `curl -sS '${url}'${key} -H 'Content-Type: application/json' --data-binary @- <<'JSON'\n${body}\nJSON\n`;
  }
}

function explain(detail) {
  if (!Array.isArray(detail)) return String(detail);
  return detail.map(({ loc, msg }) => [loc.slice(1).join("."), msg].filter(Boolean).join(": ")).join("; ");
}

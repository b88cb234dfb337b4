// Asking the API from the page.

const SIGNED_OUT = "you are signed out. Reload the page to sign in";

/** The response, or an error that says why in words. Given a `message`, it is posted. */
export async function request(url, message) {
  const posting = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(message) };
  const response = await fetch(url, message && posting).catch(() => null);
  if (!response) throw new Error("the dashboard does not answer");
  if (response.status === 401) throw new Error(SIGNED_OUT);
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({})); // a proxy's refusal is not JSON
  throw new Error(error ?? `the answer was HTTP ${response.status}`);
}

export const ask = async (url, message) => (await request(url, message)).json();

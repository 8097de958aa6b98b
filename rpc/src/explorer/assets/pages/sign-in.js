import { signIn } from "../api.js";
import { fieldsOf, h } from "../dom.js";
import { card, field, heading, note } from "../parts/layout.js";

/** @import { Page } from "../visit.js" */

/** @type {Page} */
export async function signInPage(visit) {
  const onsubmit = visit.action("sign-in", (event) => {
    const fields = fieldsOf(event);
    return signIn({ user: String(fields.get("user")), password: String(fields.get("password")) });
  });
  const user = h("input", { name: "user", autocomplete: "username", autocapitalize: "none" });
  const secret = { name: "password", type: "password", autocomplete: "current-password" };
  const content = h(
    "div.narrow",
    {},
    heading("Sign in"),
    visit.failure("sign-in"),
    card(
      "With a link",
      h("p", {}, "Run this where the node runs, and open the link that it prints."),
      h("pre", {}, "redact-cli -explorer"),
      note("A link works once, within ten minutes."),
    ),
    card(
      "With the RPC password",
      h(
        "form.stack",
        { onsubmit },
        field("User name", user),
        field("Password", h("input", { ...secret, required: true })),
        h("button.primary", {}, "Sign in"),
      ),
    ),
  );
  return { title: "Sign in", content };
}

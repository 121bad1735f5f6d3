export function byId<T extends HTMLElement = HTMLElement>(id: string): T {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found as T;
}

/** Strings become text nodes, so what a client wrote is never read as markup. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className: string,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

export function link(href: string, text: string): HTMLElement {
  return Object.assign(element("a", "", text), { href });
}

/** Leaves unchanged rows alone, and so the selection and the keyboard's place in them. */
export function fill(target: HTMLElement, rows: HTMLElement[]): void {
  const isSame =
    rows.length === target.children.length && rows.every((row, at) => row.isEqualNode(target.children.item(at)));
  if (!isSame) target.replaceChildren(...rows);
}

/** Leaves an unchanged text alone, or a screen reader would announce it again. */
export function say(target: HTMLElement, text: string, isBad = false): void {
  if (target.textContent !== text) target.textContent = text;
  target.classList.toggle("bad", isBad);
}

/** Tells whether redrawing would move a button from under the pointer or the keyboard, or spoil a selection. */
export function isInUse(region: HTMLElement): boolean {
  const selection = getSelection();
  if (selection && !selection.isCollapsed && region.contains(selection.anchorNode)) return true;
  // On a touch screen, whatever was tapped last stays hovered.
  const canHover = !matchMedia("(pointer: coarse)").matches;
  return region.querySelector(`button:focus-visible, button:active${canHover ? ", button:hover" : ""}`) !== null;
}

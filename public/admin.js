// Every page works without this script. It asks the server for the same page again, and swaps in the parts that changed.
'use strict';

const TYPING_PAUSE_MS = 350;
const POLL_MS = 700;
const LEFT_FIELDS = 'sequelize-cloner.preview';

const all = (selector, root = document) => [...root.querySelectorAll(selector)];

async function pageOf(response) {
  if (response.status >= 500) throw new Error(`The server answered ${response.status}.`);
  return new DOMParser().parseFromString(await response.text(), 'text/html');
}

function announcer() {
  const region = Object.assign(document.createElement('p'), { className: 'unseen', role: 'status' });
  document.querySelector('main').append(region);
  return (text) => (region.textContent = text);
}

/** The same control in a region's new version or, if it is gone, the first control there. */
function successorOf({ id, name, value, tagName }, fresh) {
  const controls = all('input:not([type=hidden]), select, textarea, button, summary, a[href]', fresh);
  const isSame = (each) => each.tagName === tagName && each.name === name && each.value === value;
  const shown = controls.filter((each) => !each.disabled && each.checkVisibility?.() !== false);
  return (id && document.getElementById(id)) || shown.find(isSame) || shown[0];
}

/** Gives a drop-down its new options in place, because replacing it would close its menu. */
function swapOptions(select, twin) {
  const offered = ({ options }) => JSON.stringify([...options].map((option) => [option.value, option.text]));
  if (!twin || offered(select) === offered(twin)) return;
  const { value } = select;
  select.replaceChildren(...twin.children);
  if ([...select.options].some((option) => option.value === value)) select.value = value;
}

/** Carries over what the server can't know: open sections, chosen files and the focus. */
function replaceRegion(old, fresh) {
  const focused = old.contains(document.activeElement) ? document.activeElement : undefined;
  const twin = (element) => element.id && fresh.querySelector(`#${CSS.escape(element.id)}`);
  for (const details of all('details', old)) twin(details)?.toggleAttribute('open', details.open);
  if (old.isEqualNode(fresh)) return false;
  for (const input of all('input[type=file]', old)) if (input.files.length > 0) twin(input)?.replaceWith(input);
  old.replaceWith(fresh);
  if (focused) successorOf(focused, fresh)?.focus({ preventScroll: true });
  return true;
}

/** Returns the regions that changed. One in which somebody is typing stays, and only its inner regions are swapped. */
function swapRegions(root, page) {
  const regions = all('[data-live]', root).filter(
    (region) => region.parentElement.closest('[data-live], form') === root,
  );
  return regions.flatMap((old) => {
    const fresh = page.getElementById(old.id);
    const typing = old.querySelector(':is(input:not([type=checkbox], [type=file]), textarea, select):focus');
    if (!fresh) return [];
    const ownSelect = typing?.matches('select') && typing.closest('[data-live]') === old ? typing : undefined;
    // A list box has no menu and no caret, so it can be replaced like anything else.
    if (ownSelect?.size > 1) return replaceRegion(old, fresh) ? [fresh] : [];
    if (ownSelect) swapOptions(ownSelect, page.getElementById(ownSelect.id));
    if (typing) return swapRegions(old, page);
    return replaceRegion(old, fresh) ? [fresh] : [];
  });
}

/** The zone's note is outside the form, and an input for a repeated time becomes a text box, which can hold an offset. */
function followTimes(form, page) {
  replaceRegion(document.getElementById('time-zone'), page.getElementById('time-zone'));
  for (const input of all('input[type=datetime-local]', form)) {
    if (input.value && page.getElementById(input.id)?.type === 'text') input.type = 'text';
  }
}

/** The preview draws a button over each file input, which hides the name that the browser would show. */
function nameChosenFiles() {
  for (const input of all('.pick input')) input.parentElement.dataset.chosen = input.files[0]?.name ?? '';
}

function bodyWithoutFiles(form, pressed = []) {
  const body = new FormData();
  for (const [name, value] of new FormData(form)) {
    if (typeof value === 'string') body.append(name, value);
    else if (value.name) body.append('chosen', name);
  }
  for (const value of ['1', ...pressed]) body.append('refresh', value);
  return body;
}

/**
 * Has the server keep an input's files, and puts its references to them into the form. Returns whether that worked.
 * If not, the files stay in the input and are sent with the form.
 */
async function handOver(form, input) {
  const files = [...input.files];
  if (files.length === 0 || !input.validity.valid) return false;
  const region = input.closest('[data-live]').id;
  const body = bodyWithoutFiles(form, []);
  body.delete('kept');
  for (const file of files) body.append(input.name, file);
  const page = await fetch(form.getAttribute('action'), { method: 'POST', body, redirect: 'manual' })
    .then(pageOf)
    .catch(() => undefined);
  const references = page ? all('[data-kept-for]', page) : [];
  if (references.length !== files.length || input.files[0] !== files[0]) return false;
  document.getElementById(region).append(...references);
  input.value = '';
  return true;
}

/** Signing in elsewhere leaves this page as it is, with its chosen files. */
function signInAdvice() {
  const { href } = document.querySelector('.brand');
  const link = Object.assign(document.createElement('a'), { href, target: '_blank', textContent: 'Sign in again' });
  const advice = document.createElement('span');
  advice.append('Your session has ended. ', link, ' in a new tab, and then go on here.');
  return advice;
}

function makeLive(form) {
  const announce = announcer();
  const trouble = Object.assign(document.createElement('p'), { className: 'notice bad', role: 'alert' });
  let timer;
  let request;
  // What the pressed buttons ask for. It is sent again with each request, until one is answered.
  const pressed = [];

  const stop = () => {
    clearTimeout(timer);
    request?.abort();
    form.removeAttribute('aria-busy');
  };
  async function refresh() {
    const { signal } = (request = new AbortController());
    let signedOut = false;
    let reason;
    try {
      const response = await fetch(form.getAttribute('action'), {
        method: 'POST',
        body: bodyWithoutFiles(form, pressed),
        redirect: 'manual',
        signal,
      });
      signedOut = response.type === 'opaqueredirect' || response.status === 401;
      const page = await pageOf(response);
      if (signal.aborted) return;
      reason = page.querySelector('[data-reason]')?.textContent;
      if (!page.querySelector('[data-live-form]')) throw new Error('The answer is not this form.');
      followTimes(form, page);
      pressed.length = 0;
      const changed = swapRegions(form, page);
      nameChosenFiles();
      announce(changed.flatMap((region) => all('[data-announce]', region).map((part) => part.textContent)).join(' '));
      trouble.remove();
    } catch {
      if (signal.aborted) return;
      trouble.replaceChildren(
        signedOut
          ? signInAdvice()
          : `This page could not be updated. ${reason ?? 'Check your connection, or reload it.'}`,
      );
      (form.querySelector('.confirm') ?? form).prepend(trouble);
    }
    form.removeAttribute('aria-busy');
  }
  const refreshIn = (delay) => {
    stop();
    form.setAttribute('aria-busy', 'true');
    timer = setTimeout(refresh, delay);
  };

  form.addEventListener('input', ({ target }) => {
    // An answer that is on its way knows nothing of this input, so it is asked for again.
    const wanted = form.dataset.liveForm === 'all' || target.matches('[data-finder]') || form.hasAttribute('aria-busy');
    // A half-typed date or number reads as empty.
    if (target.validity.badInput) stop();
    else if (wanted) refreshIn(target.matches('[type=checkbox], [type=file], select') ? 0 : TYPING_PAUSE_MS);
  });
  form.addEventListener('change', nameChosenFiles);
  // This listens above the form, so that the file's size has been checked first.
  addEventListener('change', async ({ target }) => {
    if (target.form === form && target.type === 'file' && (await handOver(form, target))) refreshIn(0);
  });
  addEventListener('pageshow', nameChosenFiles);
  form.addEventListener('keydown', (event) => {
    if (event.key !== 'Enter' || !event.target.matches('[data-finder]')) return;
    event.preventDefault();
    refreshIn(0);
  });
  form.addEventListener('submit', (event) => {
    if (event.submitter?.name !== 'refresh') return stop();
    event.preventDefault();
    pressed.push(event.submitter.value);
    refreshIn(0);
  });
  // The browser can't point at a field that is folded away.
  form.addEventListener('invalid', ({ target }) => target.closest('details')?.toggleAttribute('open', true), true);
}

/** The fields that the page before this one left behind. They are removed at once, since only a reload has a use for them. */
function takeLeftFields() {
  try {
    const fields = sessionStorage.getItem(LEFT_FIELDS);
    sessionStorage.removeItem(LEFT_FIELDS);
    return { fields };
  } catch {
    // The browser is set to store nothing.
    return undefined;
  }
}

/** A live preview's choices are in no address and no sent form, so a reload alone would start it afresh. */
async function keepChoicesOnReload(form, { fields }) {
  addEventListener('pagehide', () => sessionStorage.setItem(LEFT_FIELDS, new URLSearchParams(bodyWithoutFiles(form))));
  if (!fields || performance.getEntriesByType('navigation')[0]?.type !== 'reload') return;
  const body = new FormData();
  for (const [name, value] of new URLSearchParams(fields)) if (name !== 'chosen') body.append(name, value);
  form.inert = true;
  form.setAttribute('aria-busy', 'true');
  const page = await fetch(form.getAttribute('action'), { method: 'POST', body, redirect: 'manual' })
    .then(pageOf)
    .catch(() => undefined);
  const restored = page?.querySelector('[data-live-form]');
  const textContent = 'Your choices could not be brought back. This preview starts afresh.';
  if (restored) form.replaceChildren(...restored.children);
  else
    form.prepend(Object.assign(document.createElement('p'), { className: 'notice bad', role: 'alert', textContent }));
  form.removeAttribute('aria-busy');
  form.inert = false;
}

/** The server makes one copy however often a form arrives. This spares it the repeats, and shows that it is at work. */
function sendFormsOnce() {
  const release = () => all('[aria-disabled]').forEach((button) => button.removeAttribute('aria-disabled'));
  document.addEventListener('submit', (event) => {
    const form = event.target;
    if (event.defaultPrevented || form.getAttribute('method') !== 'post') return;
    if (form.querySelector('[aria-disabled]')) return event.preventDefault();
    event.submitter?.setAttribute('aria-disabled', 'true');
    // Whoever stops the page from loading must be able to try again.
    setTimeout(release, 10_000);
  });
  addEventListener('pageshow', release);
}

/** Says that a file is too large before it is sent, while everything that was typed is still on the page. */
function checkUploadSizes() {
  document.addEventListener('change', ({ target }) => {
    if (!target.matches('[data-max-bytes]')) return;
    const large = [...target.files].find((file) => file.size > Number(target.dataset.maxBytes));
    target.setCustomValidity(large ? `“${large.name}” is too large. Choose a smaller file.` : '');
    target.reportValidity();
  });
}

function countTicks(master) {
  const boxes = all('input[form=ticked]');
  const update = () => {
    const count = boxes.filter((box) => box.checked).length;
    for (const button of all('[data-ticked]')) {
      button.disabled = count === 0;
      button.textContent = [button.dataset.ticked, count || '', 'ticked'].filter(Boolean).join(' ');
    }
    Object.assign(master, { checked: count === boxes.length, indeterminate: count > 0 && count < boxes.length });
  };
  master.hidden = false;
  master.addEventListener('change', () => boxes.forEach((box) => (box.checked = master.checked)));
  document.addEventListener('change', update);
  addEventListener('pageshow', update);
  update();
}

async function followProgress() {
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    // A server that is restarting gets asked again.
    const page = await fetch(location.href)
      .then(pageOf)
      .catch(() => undefined);
    if (!page) continue;
    if (!page.querySelector('[data-poll]')) return location.reload();
    for (const id of ['status', 'progress']) replaceRegion(document.getElementById(id), page.getElementById(id));
  }
}

/** Narrows the sidebar while somebody types. Enter opens the first match, and the arrow keys move among the matches. */
function searchModels(form) {
  const [input, status] = form.children;
  const nav = form.nextElementSibling;
  const items = all('[data-words]', nav);
  const matches = () => all('[data-words]:not([hidden]) a', nav);
  input.addEventListener('input', () => {
    const words = input.value.toLowerCase().match(/[^\s_.-]+/g) ?? [];
    for (const item of items) item.hidden = !words.every((word) => item.dataset.words.includes(word));
    nav.classList.toggle('searching', words.length > 0);
    status.textContent = words.length > 0 ? `${matches().length} of ${items.length}` : '';
    nav.scrollTop = 0;
  });
  form.addEventListener('submit', (event) => {
    if (!nav.matches('.searching') || matches().length === 0) return;
    event.preventDefault();
    const typed = input.value.trim().toLowerCase();
    (matches().find((link) => link.textContent.toLowerCase().startsWith(typed)) ?? matches()[0]).click();
  });
  form.parentElement.addEventListener('keydown', (event) => {
    const stops = [input, ...matches().filter((link) => link.offsetParent)];
    const [at, step] = [stops.indexOf(event.target), { ArrowDown: 1, ArrowUp: -1 }[event.key]];
    if (at < 0 || !step) return;
    event.preventDefault();
    stops[at + step]?.focus();
  });
}

/** Scrolls only the sidebar. `scrollIntoView` would also move the point from which Tab starts past the search. */
function showCurrentSection(link) {
  const nav = link.closest('nav');
  const [inner, outer] = [link, nav].map((element) => element.getBoundingClientRect());
  if (inner.bottom > outer.bottom) nav.scrollTop += inner.top - outer.top - outer.height / 2;
  if (inner.right > outer.right) nav.scrollLeft += inner.right - outer.right + 10;
}

/** Back can show a form from the browser's cache, without asking the server whether anyone is still signed in. */
function checkSessionAfterBack(form) {
  addEventListener('pageshow', async ({ persisted }) => {
    if (!persisted && performance.getEntriesByType('navigation')[0]?.type !== 'back_forward') return;
    const { href } = document.querySelector('.brand');
    const response = await fetch(href, { method: 'HEAD', redirect: 'manual' }).catch(() => undefined);
    if (response?.type === 'opaqueredirect' || response?.status === 401) location.replace(form.getAttribute('action'));
  });
}

all('[data-live-form]').forEach(checkSessionAfterBack);
all('[data-model-search]').forEach(searchModels);
all('[data-live-form]').forEach(makeLive);
const left = takeLeftFields();
if (left) all('[data-live-form=all]').forEach((form) => keepChoicesOnReload(form, left));
all('[data-tick-all]').forEach(countTicks);
all('[data-poll]').forEach(followProgress);
sendFormsOnce();
checkUploadSizes();
all('.sidebar [aria-current]').forEach(showCurrentSection);

/**
 * Runs in the browser, and reads the preview as an editor does: no hidden field is looked at. `controls` has each choice
 * by a name such as "Opens at", "switch Talks", "row Panel" or "leave out fair.txt".
 */
function readPreview() {
  const form = document.querySelector('[data-live-form]');
  if (!form) return undefined;
  const all = (selector, root = form) =>
    [...root.querySelectorAll(selector)].filter((each) => !each.closest('[hidden]'));
  const words = (element) => element?.textContent.replace(/\s+/g, ' ').trim() ?? '';
  const text = (selector, root) => all(selector, root).map(words).join(' ');
  const fields = all('input:not([type=hidden]), select');

  const controls = {};
  const add = (key, { id, type, checked, value, selectedOptions }) =>
    (controls[key] = { id, type, value: type === 'checkbox' ? checked : value, text: words(selectedOptions?.[0]) });
  for (const field of fields) {
    const label = words(field.labels[0]);
    if (field.matches('.single-row > *')) add(`row ${field.labels[0].firstChild.textContent.trim()}`, field);
    else if (field.matches('.branch > *')) add(`switch ${label}`, field);
    else if (field.matches('.value-row .field *')) add(label, field);
    else if (field.matches('.placement *, #shift')) add(field.id, field);
    else if (label.startsWith('Leave out')) add('leave out', field);
  }

  const files = all('#files li').map((line) => {
    const [input] = all('[type=file]', line);
    const [withdrawal] = all('.kept [type=checkbox]', line);
    return {
      id: input?.id,
      name: text('.file div > :first-child', line),
      owner: text('.file small', line).split(' · ')[0],
      problem: text('.error', line),
      upload: input?.files[0]?.name ?? (withdrawal && !withdrawal.checked ? text('.kept strong', line) : undefined),
      kept: withdrawal && !withdrawal.checked ? text('.kept strong', line) : undefined,
    };
  });

  const isEdited = (field) =>
    field.matches('select')
      ? field.selectedIndex !==
        Math.max(
          0,
          [...field.options].findIndex((option) => option.defaultSelected),
        )
      : field.type === 'checkbox'
        ? field.checked !== field.defaultChecked
        : field.value !== field.defaultValue;
  const [records, , fileCount] = all('#totals dd').map((each) => parseInt(words(each)));
  return {
    controls,
    files,
    totals: { records, files: fileCount },
    copies: all('#series li').map(words),
    moved: text('#shift-result, #step-remarks'),
    aboutPlace: text('#place-remarks'),
    problems: text('[role=alert], #notes .bad, .error'),
    lists: all('.unfold').map((button) => ({
      id: button.id,
      name: button.ariaLabel,
      isOpen: button.ariaExpanded === 'true',
    })),
    button: text('#confirm-button'),
    isValid: fields.every((field) => field.validity.valid),
    isEdited: fields.some(isEdited),
  };
}

module.exports = { readPreview };

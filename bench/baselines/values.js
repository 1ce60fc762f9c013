/** A row's values for `create`: without its key and timestamps. */
function valuesOf({ id: _id, createdAt: _createdAt, updatedAt: _updatedAt, ...values }, changes) {
  return Object.assign(values, changes);
}

module.exports = { valuesOf };

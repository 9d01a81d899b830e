/* The loops over a message's bytes. Each function is the twin of the Python function of the same
 * name that is marked @compiled, which states its contract. None keeps any state. */

#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdbool.h>
#include <string.h>

#define SOH '\x01'
#define TRAILER_BYTES 7
#define MAX_LENGTH_DIGITS 20
#define MAX_TAG_DIGITS 9
#define FIRST_USER_DEFINED_TAG 5000

typedef const unsigned char *Cursor;

/* The bytes of a str. As in every str, a NUL follows them, so `*end` may be read. */
typedef struct {
    Cursor start, end;
} Text;

static bool text_of(PyObject *object, Text *text) {
    if (!PyUnicode_Check(object)) {
        PyErr_Format(PyExc_TypeError, "expected str, not %s", Py_TYPE(object)->tp_name);
        return false;
    }
    if (PyUnicode_KIND(object) != PyUnicode_1BYTE_KIND) {
        Py_XDECREF(PyUnicode_AsLatin1String(object)); /* For its UnicodeEncodeError. */
        return false;
    }
    text->start = PyUnicode_1BYTE_DATA(object);
    text->end = text->start + PyUnicode_GET_LENGTH(object);
    return true;
}

/* An int beyond Py_ssize_t is clipped. */
static bool size_of(PyObject *object, Py_ssize_t *size) {
    *size = PyNumber_AsSsize_t(object, NULL);
    return !PyErr_Occurred();
}

static bool takes(Py_ssize_t given, Py_ssize_t wanted) {
    if (given != wanted)
        PyErr_Format(PyExc_TypeError, "expected %zd arguments, not %zd", wanted, given);
    return given == wanted;
}

static bool is_digit(unsigned char byte) { return byte >= '0' && byte <= '9'; }

/* The next SOH, or else the end. */
static Cursor field_end(Cursor at, Cursor end) {
    Cursor found = memchr(at, SOH, end - at);
    return found ? found : end;
}

/* The number before "=", if it has at most nine digits and no leading zero. Otherwise 0. */
static long tag_at(Cursor at) {
    long tag = 0;
    if (*at == '0')
        return 0;
    for (int digits = 0; digits < MAX_TAG_DIGITS && is_digit(*at); digits++)
        tag = tag * 10 + (*at++ - '0');
    return *at == '=' ? tag : 0;
}

static unsigned char *put(unsigned char *to, const void *from, size_t size) {
    return (unsigned char *)memcpy(to, from, size) + size;
}

static void put_trailer(unsigned char *to, Cursor at, Cursor end) {
    unsigned char sum = 0;
    while (at < end)
        sum += *at++;
    unsigned char value[] = {'0' + sum / 100, '0' + sum / 10 % 10, '0' + sum % 10, SOH};
    put(put(to, "10=", 3), value, sizeof value);
}

static PyObject *frame(PyObject *module, PyObject *const *args, Py_ssize_t count) {
    Text begin, body;
    if (!takes(count, 2) || !text_of(args[0], &begin) || !text_of(args[1], &body))
        return NULL;
    char digits[MAX_LENGTH_DIGITS], *const last = digits + sizeof digits, *first = last;
    Py_ssize_t begin_bytes = begin.end - begin.start, body_bytes = body.end - body.start;
    for (Py_ssize_t rest = body_bytes; rest || first == last; rest /= 10)
        *--first = '0' + rest % 10;

    bool is_ascii = PyUnicode_IS_ASCII(args[0]) && PyUnicode_IS_ASCII(args[1]);
    Py_ssize_t size = strlen("8=|9=|") + begin_bytes + (last - first) + body_bytes + TRAILER_BYTES;
    PyObject *message = PyUnicode_New(size, is_ascii ? 127 : 255);
    if (message == NULL)
        return NULL;
    unsigned char *const start = PyUnicode_1BYTE_DATA(message), *to = start;
    to = put(put(to, "8=", 2), begin.start, begin_bytes);
    to = put(put(to, "\0019=", 3), first, last - first);
    to = put(put(to, "\001", 1), body.start, body_bytes);
    put_trailer(to, start, to);
    return message;
}

static PyObject *checksum_holds(PyObject *module, PyObject *message) {
    Text text;
    unsigned char due[TRAILER_BYTES];
    if (!text_of(message, &text))
        return NULL;
    if (text.end - text.start < TRAILER_BYTES)
        Py_RETURN_FALSE;
    put_trailer(due, text.start, text.end - TRAILER_BYTES);
    return PyBool_FromLong(memcmp(due, text.end - TRAILER_BYTES, TRAILER_BYTES) == 0);
}

/* Where the message that starts here ends, or NULL. */
static Cursor message_end(Cursor at, Cursor end, Py_ssize_t max_body_bytes) {
    if (strncmp((const char *)at, "8=FIX", 5) != 0)
        return NULL;
    Cursor version = at + 5;
    at = field_end(version, end);
    if (at == version || at - version > 8 || strncmp((const char *)at, "\0019=", 3) != 0)
        return NULL;
    Cursor digits = at += 3;
    Py_ssize_t body_bytes = 0;
    while (is_digit(*at) && body_bytes <= end - at)
        body_bytes = body_bytes * 10 + (*at++ - '0');
    if (at == digits || at - digits > MAX_LENGTH_DIGITS || *at != SOH)
        return NULL;
    if (body_bytes > max_body_bytes || body_bytes + TRAILER_BYTES >= end - at)
        return NULL;
    at += body_bytes;
    bool has_trailer = memcmp(at, "\00110=", 4) == 0 && at[TRAILER_BYTES] == SOH;
    return has_trailer ? at + TRAILER_BYTES + 1 : NULL;
}

static PyObject *messages_at(PyObject *module, PyObject *const *args, Py_ssize_t count) {
    Text text;
    Py_ssize_t start, most, stop, max_body_bytes;
    if (!takes(count, 5) || !text_of(args[0], &text) || !size_of(args[1], &start) ||
        !size_of(args[2], &most) || !size_of(args[3], &stop) || !size_of(args[4], &max_body_bytes))
        return NULL;
    stop = start < 0 ? start : Py_MIN(stop, text.end - text.start);
    PyObject *messages = PyList_New(0);
    while (messages && PyList_GET_SIZE(messages) < most && start < stop) {
        Cursor end = message_end(text.start + start, text.end, max_body_bytes);
        if (end == NULL)
            break;
        PyObject *message = PyUnicode_Substring(args[0], start, end - text.start);
        if (message == NULL || PyList_Append(messages, message))
            Py_CLEAR(messages);
        Py_XDECREF(message);
        start = end - text.start;
    }
    return messages;
}

static PyObject *split_fields(PyObject *module, PyObject *message) {
    Text text;
    if (!text_of(message, &text))
        return NULL;
    if (text.start == text.end || text.end[-1] != SOH)
        Py_RETURN_NONE;
    Py_ssize_t count = 0;
    for (Cursor at = text.start; at < text.end; at++)
        count += *at == SOH;

    PyObject *values = PyTuple_New(count), *joined = NULL, *result = NULL;
    unsigned char *const tags = PyMem_Malloc(text.end - text.start), *to = tags;
    if (values == NULL || tags == NULL) {
        PyErr_NoMemory();
        goto done;
    }
    Cursor at = text.start;
    for (Py_ssize_t place = 0; place < count; place++) { /* The last SOH stops both scans. */
        while (*at != '=' && *at != SOH)
            *to++ = *at++;
        if (*at == SOH) {
            result = Py_NewRef(Py_None);
            goto done;
        }
        *to++ = SOH;
        Cursor start = ++at;
        while (*at != SOH)
            at++;
        PyObject *value = PyUnicode_Substring(message, start - text.start, at++ - text.start);
        if (value == NULL)
            goto done;
        PyTuple_SET_ITEM(values, place, value);
    }
    if ((joined = PyUnicode_DecodeLatin1((char *)tags, to - tags, NULL)))
        result = PyTuple_Pack(2, joined, values);
done:
    PyMem_Free(tags);
    Py_XDECREF(joined);
    Py_XDECREF(values);
    return result;
}

static PyObject *put_first_values(PyObject *module, PyObject *const *args, Py_ssize_t count) {
    if (!takes(count, 3))
        return NULL;
    PyObject *fields = args[0], *tags = args[1], *values = args[2];
    if (!PyDict_Check(fields) || !PyTuple_Check(tags) || !PyTuple_Check(values) ||
        PyTuple_GET_SIZE(tags) != PyTuple_GET_SIZE(values))
        return PyErr_Format(PyExc_TypeError, "expected a dict and two tuples of one length");
    for (Py_ssize_t place = PyTuple_GET_SIZE(tags); place--;)
        if (PyDict_SetItem(fields, PyTuple_GET_ITEM(tags, place), PyTuple_GET_ITEM(values, place)))
            return NULL;
    Py_RETURN_NONE;
}

static PyObject *without_user_defined(PyObject *module, PyObject *message) {
    Text text;
    if (!text_of(message, &text))
        return NULL;
    unsigned char *const kept = PyMem_Malloc(text.end - text.start), *to = kept;
    if (kept == NULL)
        return PyErr_NoMemory();
    Cursor from = text.start;
    for (Cursor at = text.start; at < text.end; at++)
        if (*at == SOH && tag_at(at + 1) >= FIRST_USER_DEFINED_TAG) {
            to = put(to, from, at - from);
            from = field_end(at + 1, text.end);
        }
    to = put(to, from, text.end - from);
    PyObject *result = PyUnicode_DecodeLatin1((char *)kept, to - kept, NULL);
    PyMem_Free(kept);
    return result;
}

static PyObject *has_any_tag(PyObject *module, PyObject *const *args, Py_ssize_t count) {
    Text text;
    bool is_wanted[FIRST_USER_DEFINED_TAG] = {false};
    if (!takes(count, 2) || !text_of(args[0], &text))
        return NULL;
    if (!PyTuple_Check(args[1]))
        return PyErr_Format(PyExc_TypeError, "expected a tuple of tags");
    for (Py_ssize_t place = 0; place < PyTuple_GET_SIZE(args[1]); place++) {
        long tag = PyLong_AsLong(PyTuple_GET_ITEM(args[1], place));
        if (tag < 1 || tag >= FIRST_USER_DEFINED_TAG)
            return PyErr_Format(PyExc_ValueError, "expected the numbers of standard tags");
        is_wanted[tag] = true;
    }
    for (Cursor at = text.start; at < text.end;) {
        if (*at++ != SOH)
            continue;
        while (*at == '0')
            at++;
        long tag = tag_at(at);
        if (tag < FIRST_USER_DEFINED_TAG && is_wanted[tag])
            Py_RETURN_TRUE;
    }
    Py_RETURN_FALSE;
}

static PyObject *count_controls(PyObject *module, PyObject *object) {
    Text text;
    if (!text_of(object, &text))
        return NULL;
    Py_ssize_t count = 0;
    for (Cursor at = text.start; at < text.end; at++) /* No branch, so that it is vectorized. */
        count += (((*at & 127) < 32) & (*at != SOH)) | (*at == 127);
    return PyLong_FromSsize_t(count);
}

#define FUNCTION(name, convention) {#name, (PyCFunction)(void (*)(void))name, convention, NULL}

static PyMethodDef functions[] = {
    FUNCTION(frame, METH_FASTCALL),
    FUNCTION(checksum_holds, METH_O),
    FUNCTION(messages_at, METH_FASTCALL),
    FUNCTION(split_fields, METH_O),
    FUNCTION(put_first_values, METH_FASTCALL),
    FUNCTION(without_user_defined, METH_O),
    FUNCTION(has_any_tag, METH_FASTCALL),
    FUNCTION(count_controls, METH_O),
    {NULL},
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, "fix._speedups", .m_methods = functions};

PyMODINIT_FUNC PyInit__speedups(void) { return PyModuleDef_Init(&definition); }

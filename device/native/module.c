/* The core as a Python module; library.py describes its functions. It uses the stable ABI and the buffer
 * protocol, so it builds without numpy and serves every version of it. The GIL is held throughout. */
#include "unpack.h"

#include <string.h>
#if defined(__x86_64__) && defined(__GNUC__)
#include <cpuid.h>
#endif

#define TEXT(name) #name
#define NAME_OF(name) TEXT(name)
#define JOIN(first, second) first##second
#define INIT_OF(name) JOIN(PyInit_, name)

typedef enum { ENCODER, CLASSIFIER, WALKING, FALLS } kind;

/* What a handle holds. */
typedef struct {
    kind kind;
    arena *memory;
    float *scratch;
    void *row; /* One row of input, as the core takes it. */
    union {
        lw_encoder encoder;
        lw_classifier classifier;
        lw_walking_model walking;
        lw_falls_model falls;
    } model;
    lw_walking *walking;
    lw_falls *falls;
    int columns[LW_CHANNELS]; /* Of the samples' values. Negative for one that is absent. */
    PyObject *events;         /* The list that the call under way fills. */
    double *scores;           /* Rows of a time and `score_width` scores, until they are taken. */
    size_t score_width, score_count, score_room;
} instance;

static const char HANDLE[] = "latentwalk.native";
static PyObject *numpy_empty, *numpy_array;

static void close_handle(PyObject *handle) {
    instance *self = PyCapsule_GetPointer(handle, HANDLE);
    arena_free(self->memory);
    PyMem_Free(self->scores);
    PyMem_Free(self);
}

static PyObject *new_handle(kind which, instance **self) {
    *self = PyMem_Calloc(1, sizeof **self);
    if (!*self) return PyErr_NoMemory();
    (*self)->kind = which;
    PyObject *handle = PyCapsule_New(*self, HANDLE, close_handle);
    if (!handle) PyMem_Free(*self);
    return handle;
}

static PyObject *kept_if(bool succeeded, PyObject *object) {
    if (succeeded) return object;
    Py_XDECREF(object);
    return NULL;
}

/* The first of `wanted` arguments, which must be a handle of a kind from `first` to `last`. */
static instance *instance_of(PyObject *const *args, Py_ssize_t count, Py_ssize_t wanted, kind first,
                             kind last) {
    instance *self = count == wanted ? PyCapsule_GetPointer(args[0], HANDLE) : NULL;
    if (self && first <= self->kind && self->kind <= last) return self;
    PyErr_SetString(PyExc_TypeError, "wrong handle, or wrong number of arguments");
    return NULL;
}

static bool make_room(instance *self, int scratch_floats, int row_length) {
    self->scratch = arena_take(&self->memory, (size_t)scratch_floats * sizeof(float));
    self->row = arena_take(&self->memory, (size_t)row_length * sizeof(lw_real));
    return self->scratch && self->row;
}

/* Views an array of doubles, in any order. Anything else is converted first. */
static bool view_doubles(PyObject *array, int dimensions, Py_buffer *view) {
    bool viewed = PyObject_GetBuffer(array, view, PyBUF_RECORDS_RO) == 0;
    if (!viewed || strcmp(view->format, "d")) {
        if (viewed) PyBuffer_Release(view);
        PyErr_Clear();
        PyObject *converted = PyObject_CallFunction(numpy_array, "Os", array, "float64");
        viewed = converted && PyObject_GetBuffer(converted, view, PyBUF_RECORDS_RO) == 0;
        Py_XDECREF(converted);
        if (!viewed) return false;
    }
    if (view->ndim == dimensions) return true;
    PyErr_Format(PyExc_ValueError, "an array has %d dimensions and needs %d", view->ndim, dimensions);
    PyBuffer_Release(view);
    return false;
}

static bool view_table(PyObject *array, int width, Py_buffer *view) {
    if (!view_doubles(array, 2, view)) return false;
    if (view->shape[1] == width) return true;
    PyErr_Format(PyExc_ValueError, "an array has %zd columns and needs %d", view->shape[1], width);
    PyBuffer_Release(view);
    return false;
}

static double read_double(const Py_buffer *view, Py_ssize_t offset) {
    double value;
    memcpy(&value, (const char *)view->buf + offset, sizeof value);
    return value;
}

static double cell(const Py_buffer *view, Py_ssize_t row, Py_ssize_t column) {
    return read_double(view, row * view->strides[0] + column * view->strides[1]);
}

/* A new numpy array [rows, columns], or [rows] for no columns. */
static PyObject *new_array(Py_ssize_t rows, Py_ssize_t columns, double **data) {
    PyObject *shape = PyLong_FromSsize_t(rows);
    if (shape && columns) {
        PyObject *height = shape, *width = PyLong_FromSsize_t(columns);
        shape = width ? PyTuple_Pack(2, height, width) : NULL;
        Py_DECREF(height);
        Py_XDECREF(width);
    }
    PyObject *array = shape ? PyObject_CallFunctionObjArgs(numpy_empty, shape, NULL) : NULL;
    Py_XDECREF(shape);
    Py_buffer view;
    if (!array || PyObject_GetBuffer(array, &view, PyBUF_WRITABLE) < 0) return kept_if(false, array);
    *data = view.buf; /* It lasts as long as the array, which nobody else has yet. */
    PyBuffer_Release(&view);
    return array;
}

static PyObject *open_encoder(PyObject *Py_UNUSED(module), PyObject *layout) {
    instance *self;
    PyObject *handle = new_handle(ENCODER, &self);
    if (!handle) return NULL;
    lw_encoder *encoder = &self->model.encoder;
    return kept_if(unpack_encoder(layout, &self->memory, encoder) &&
                       make_room(self, lw_encoder_scratch(encoder), encoder->gp.inputs),
                   handle);
}

static PyObject *encode(PyObject *Py_UNUSED(module), PyObject *const *args, Py_ssize_t count) {
    instance *self = instance_of(args, count, 2, ENCODER, ENCODER);
    Py_buffer features;
    if (!self || !view_table(args[1], self->model.encoder.gp.inputs, &features)) return NULL;
    const Py_ssize_t rows = features.shape[0], dimensions = self->model.encoder.gp.outputs;
    double *latent = NULL, *variance = NULL, *novelty = NULL;
    PyObject *first = new_array(rows, dimensions, &latent);
    PyObject *second = first ? new_array(rows, 0, &variance) : NULL;
    PyObject *third = second ? new_array(rows, 0, &novelty) : NULL;
    lw_real *row = self->row;
    for (Py_ssize_t i = 0; third && i < rows; i++) {
        for (Py_ssize_t j = 0; j < features.shape[1]; j++) row[j] = cell(&features, i, j);
        const float *scores = lw_encode(&self->model.encoder, row, self->scratch);
        for (Py_ssize_t j = 0; j < dimensions; j++) *latent++ = scores[j];
        variance[i] = scores[dimensions];
        novelty[i] = scores[dimensions + 1];
    }
    PyBuffer_Release(&features);
    PyObject *result = third ? PyTuple_Pack(3, first, second, third) : NULL;
    Py_XDECREF(first);
    Py_XDECREF(second);
    Py_XDECREF(third);
    return result;
}

static PyObject *open_classifier(PyObject *Py_UNUSED(module), PyObject *layout) {
    instance *self;
    PyObject *handle = new_handle(CLASSIFIER, &self);
    if (!handle) return NULL;
    lw_classifier *classifier = &self->model.classifier;
    return kept_if(unpack_classifier(layout, &self->memory, classifier) &&
                       make_room(self, lw_classifier_scratch(classifier), classifier->layers->inputs),
                   handle);
}

static PyObject *classify(PyObject *Py_UNUSED(module), PyObject *const *args, Py_ssize_t count) {
    instance *self = instance_of(args, count, 2, CLASSIFIER, CLASSIFIER);
    Py_buffer windows;
    if (!self || !view_table(args[1], self->model.classifier.layers->inputs, &windows)) return NULL;
    const int outputs = self->model.classifier.gp.outputs;
    double *out = NULL;
    PyObject *result = new_array(windows.shape[0], outputs, &out);
    float *row = self->row;
    for (Py_ssize_t i = 0; result && i < windows.shape[0]; i++) {
        for (Py_ssize_t j = 0; j < windows.shape[1]; j++) row[j] = (float)cell(&windows, i, j);
        const float *log_odds = lw_classify(&self->model.classifier, row, self->scratch);
        for (int j = 0; j < outputs; j++) *out++ = log_odds[j];
    }
    PyBuffer_Release(&windows);
    return result;
}

/* The core cannot stop midway, so a failure here waits in Python's error flag until the call ends. */
static void keep_event(void *context, const lw_event *event) {
    instance *self = context;
    if (PyErr_Occurred()) return;
    PyObject *fields = Py_BuildValue("iidddddi", (int)event->type, (int)event->direction, event->time_s,
                                     event->impact_time_s, event->fall_time_s, (double)event->impact_g,
                                     (double)event->log_odds, (int)event->outcome);
    if (fields) PyList_Append(self->events, fields);
    Py_XDECREF(fields);
}

static void keep_scores(void *context, double time_s, const float *scores, int count) {
    instance *self = context;
    const size_t width = 1 + self->score_width;
    if (self->score_count == self->score_room) {
        const size_t room = 2 * self->score_room + 16;
        double *grown = PyMem_Realloc(self->scores, room * width * sizeof(double));
        if (!grown) {
            PyErr_NoMemory();
            return;
        }
        self->scores = grown;
        self->score_room = room;
    }
    double *row = self->scores + self->score_count++ * width;
    row[0] = time_s;
    for (size_t i = 0; i < self->score_width; i++) row[1 + i] = i < (size_t)count ? (double)scores[i] : NAN;
}

static bool parse_columns(PyObject *columns, instance *self) {
    int *c = self->columns;
    return PyArg_ParseTuple(columns, "iiiiii", c, c + 1, c + 2, c + 3, c + 4, c + 5);
}

static PyObject *open_walking(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *layout, *columns, *handle;
    instance *self;
    int keeps_scores;
    if (!PyArg_ParseTuple(args, "OOp", &layout, &columns, &keeps_scores)) return NULL;
    if (!(handle = new_handle(WALKING, &self))) return NULL;
    lw_walking_model *model = &self->model.walking;
    if (!parse_columns(columns, self) || !unpack_walking(layout, &self->memory, model) ||
        !make_room(self, lw_encoder_scratch(&model->encoder), 0) ||
        !(self->walking = arena_take(&self->memory, sizeof *self->walking)))
        return kept_if(false, handle);
    const lw_listener listener = {keep_event, keeps_scores ? keep_scores : NULL, self};
    self->score_width = (size_t)model->encoder.gp.outputs + 2;
    lw_walking_start(self->walking, model, listener, self->scratch);
    return handle;
}

static PyObject *open_falls(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *layout, *columns, *handle;
    instance *self;
    lw_thresholds thresholds;
    int keeps_scores, gives_evidence;
    if (!PyArg_ParseTuple(args, "OOp(ddd)p", &layout, &columns, &keeps_scores, &thresholds.fall_warning,
                          &thresholds.fall, &thresholds.near_fall, &gives_evidence))
        return NULL;
    if (!(handle = new_handle(FALLS, &self))) return NULL;
    lw_falls_model *model = &self->model.falls;
    if (!parse_columns(columns, self) || !unpack_falls(layout, &self->memory, model) ||
        !make_room(self, lw_falls_scratch(model), 0) ||
        !(self->falls = arena_take(&self->memory, sizeof *self->falls)))
        return kept_if(false, handle);
    const lw_listener listener = {keep_event, keeps_scores ? keep_scores : NULL, self};
    self->score_width = 2;
    lw_falls_start(self->falls, model, &thresholds, listener, self->scratch);
    self->falls->gives_evidence = gives_evidence;
    return handle;
}

static bool push_samples(instance *self, const Py_buffer *times, const Py_buffer *values) {
    bool fits = times->shape[0] == values->shape[0];
    for (int c = 0; c < LW_CHANNELS; c++) fits = fits && self->columns[c] < values->shape[1];
    if (!fits) {
        PyErr_SetString(PyExc_ValueError, "the values do not fit the times, or lack a channel");
        return false;
    }
    for (Py_ssize_t i = 0; i < times->shape[0]; i++) {
        const double time_s = read_double(times, i * times->strides[0]);
        /* The monitor has left out such times already. An infinite one would never end the resampler's loop.
         */
        if (!(fabs(time_s) < LW_MAX_READING)) continue;
        lw_real sample[LW_CHANNELS];
        for (int c = 0; c < LW_CHANNELS; c++)
            sample[c] = self->columns[c] < 0 ? 0 : cell(values, i, self->columns[c]);
        if (self->walking)
            lw_walking_push(self->walking, time_s, sample);
        else
            lw_falls_push(self->falls, time_s, sample);
    }
    return !PyErr_Occurred();
}

static PyObject *push(PyObject *Py_UNUSED(module), PyObject *const *args, Py_ssize_t count) {
    instance *self = instance_of(args, count, 3, WALKING, FALLS);
    Py_buffer times, values;
    if (!self || !view_doubles(args[1], 1, &times)) return NULL;
    PyObject *events = NULL;
    if (view_doubles(args[2], 2, &values)) {
        events = self->events = PyList_New(0);
        events = kept_if(events && push_samples(self, &times, &values), events);
        PyBuffer_Release(&values);
    }
    PyBuffer_Release(&times);
    return events;
}

static PyObject *interrupt(PyObject *Py_UNUSED(module), PyObject *const *args, Py_ssize_t count) {
    instance *self = instance_of(args, count, 1, FALLS, FALLS);
    if (!self || !(self->events = PyList_New(0))) return NULL;
    lw_falls_interrupt(self->falls);
    return kept_if(!PyErr_Occurred(), self->events);
}

static PyObject *take_scores(PyObject *Py_UNUSED(module), PyObject *const *args, Py_ssize_t count) {
    instance *self = instance_of(args, count, 1, WALKING, FALLS);
    if (!self) return NULL;
    const size_t rows = self->score_count, width = 1 + self->score_width;
    double *data = NULL;
    PyObject *table = new_array((Py_ssize_t)rows, (Py_ssize_t)width, &data);
    if (table && rows) memcpy(data, self->scores, rows * width * sizeof(double));
    self->score_count = 0;
    return table;
}

static PyObject *has_avx2(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(nothing)) {
#if defined(__x86_64__) && defined(__GNUC__)
    /* __builtin_cpu_supports says no to everything under zig, which builds the wheels. */
    const unsigned needed = bit_AVX | bit_FMA | bit_OSXSAVE, saves_ymm = 6;
    unsigned a, b, c, d;
    if (!__get_cpuid(1, &a, &b, &c, &d) || (c & needed) != needed) Py_RETURN_FALSE;
    __asm__ volatile("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
    if ((a & saves_ymm) != saves_ymm) Py_RETURN_FALSE;
    return PyBool_FromLong(__get_cpuid_count(7, 0, &a, &b, &c, &d) && (b & bit_AVX2));
#else
    return PyBool_FromLong(0);
#endif
}

#define FAST(function) {#function, (PyCFunction)(void (*)(void))function, METH_FASTCALL, NULL}

static PyMethodDef functions[] = {
    {"open_encoder", open_encoder, METH_O, NULL},
    {"open_classifier", open_classifier, METH_O, NULL},
    {"open_walking", open_walking, METH_VARARGS, NULL},
    {"open_falls", open_falls, METH_VARARGS, NULL},
    {"has_avx2", has_avx2, METH_NOARGS, NULL},
    FAST(encode),
    FAST(classify),
    FAST(push),
    FAST(interrupt),
    FAST(take_scores),
    {NULL, NULL, 0, NULL},
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = NAME_OF(MODULE), .m_size = -1,
                                 .m_methods = functions};

PyMODINIT_FUNC INIT_OF(MODULE)(void) {
    PyObject *numpy = PyImport_ImportModule("numpy");
    if (!numpy) return NULL;
    numpy_empty = PyObject_GetAttrString(numpy, "empty");
    numpy_array = numpy_empty ? PyObject_GetAttrString(numpy, "array") : NULL;
    Py_DECREF(numpy);
    PyObject *module = numpy_array ? PyModule_Create(&definition) : NULL;
    return kept_if(module && PyModule_AddStringConstant(module, "fingerprint", NAME_OF(FINGERPRINT)) == 0,
                   module);
}

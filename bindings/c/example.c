// Runs a Church-encoded program that calls back into C, finds a normal form, and meets a limit.

#include <inttypes.h>
#include <lamjit.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char PROGRAM[] = "import church\n"
                              "count n = n (λi. larger (i + 1) 0) 0\n"
                              "square n = mul n n\n"
                              "spin n = spin n\n";

static void check(lamjit_error *error) {
    if (error) {
        fprintf(stderr, "%s\n", lamjit_error_report(error));
        lamjit_error_free(error);
        exit(EXIT_FAILURE);
    }
}

static lamjit_error *larger(void *data, const lamjit_engine *engine, const lamjit_value *const *arguments,
                            lamjit_value **out) {
    (void)data;
    int64_t a = 0, b = 0;
    lamjit_error *error = lamjit_to_int(engine, arguments[0], &a);
    error = error ? error : lamjit_to_int(engine, arguments[1], &b);
    return error ? error : lamjit_int(engine, a > b ? a : b, out);
}

// Applies a definition to one argument, which this frees.
static lamjit_value *call(lamjit_engine *engine, const char *name, lamjit_value *argument) {
    const lamjit_value *arguments[] = {argument};
    lamjit_value *result;
    check(lamjit_call(engine, name, arguments, 1, &result));
    lamjit_value_free(argument);
    return result;
}

int main(void) {
    lamjit_config *config = lamjit_config_new();
    check(lamjit_config_set(config, LAMJIT_OPTION_FUEL, 1000000));
    lamjit_engine *engine;
    check(lamjit_engine_new(config, &engine));
    lamjit_config_free(config);

    lamjit_value *value;
    check(lamjit_function(engine, 2, larger, NULL, NULL, &value));
    check(lamjit_define(engine, "larger", value));
    lamjit_value_free(value);
    check(lamjit_load(engine, "example", LAMJIT_SYNTAX_NATIVE, PROGRAM, strlen(PROGRAM)));

    int64_t count;
    check(lamjit_numeral(engine, 100, &value));
    value = call(engine, "count", call(engine, "square", value));
    check(lamjit_to_int(engine, value, &count));
    printf("%" PRId64 "\n", count);
    lamjit_value_free(value);

    char *term;
    check(lamjit_numeral(engine, 2, &value));
    value = call(engine, "square", value);
    check(lamjit_normalize(engine, value, LAMJIT_FORMAT_DE_BRUIJN, &term));
    puts(term);
    lamjit_free(term);

    const lamjit_value *arguments[] = {value};
    lamjit_value *never;
    lamjit_error *error = lamjit_call(engine, "spin", arguments, 1, &never);
    puts(lamjit_error_message(error));
    lamjit_error_free(error);

    lamjit_value_free(value);
    lamjit_engine_free(engine);
    return EXIT_SUCCESS;
}

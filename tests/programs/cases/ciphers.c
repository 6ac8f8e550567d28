/* Reads from the kernel's ciphers, which only the guests are sure to have. The gate sees no socket being
 * made: each is taken from the process's own table, as if from another's. */
#include <linux/if_alg.h>
#include <linux/tls.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>

#include "tests/programs/held_read.h"

static int take(int descriptor)
{
    int taken = (int)syscall(SYS_pidfd_getfd, syscall(SYS_pidfd_open, getpid(), 0), descriptor, 0);
    CHECK(taken >= 0);
    return taken;
}

static void encrypt_end(int end, int direction)
{
    struct tls12_crypto_info_aes_gcm_128 keys = { .info = { TLS_1_2_VERSION, TLS_CIPHER_AES_GCM_128 } };
    NEEDS(setsockopt(end, SOL_TCP, TCP_ULP, "tls", sizeof "tls") == 0, "kernel TLS");
    CHECK(setsockopt(end, SOL_TLS, direction, &keys, sizeof keys) == 0);
}

/* The kernel takes a record's pages one by one, and the fault on one can evict those before it. */
CASE(tls_stream)
{
    enum { RECORD_BYTES = 16 << 10 };
    struct gate connection = connection_past_gate();
    int from = take(connection.ends[0]);
    pid_t sender = fork();
    if (!sender) {
        char *record = mmap(NULL, RECORD_BYTES, RW, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
        encrypt_end(connection.ends[0], TLS_RX);
        encrypt_end(connection.ends[1], TLS_TX);
        for (size_t at = 0; at < 2 * SIZE; at += RECORD_BYTES)
            CHECK(write(connection.ends[1], fill(record, RECORD_BYTES, seed_at(2, at)), RECORD_BYTES) ==
                  RECORD_BYTES);
        _exit(0);
    }
    char *to = fill_out(map(2 * SIZE), 2 * SIZE, 1);
    CHECK(poll(&(struct pollfd){ .fd = from, .events = POLLIN }, 1, -1) == 1);
    for (size_t at = 0; at < 2 * SIZE; at += RECORD_BYTES)
        CHECK(recv(from, to + at, RECORD_BYTES, MSG_WAITALL) == RECORD_BYTES);
    reap(sender);
    CHECK(holds(to, 2 * SIZE, 2));
}

CASE(tls_read_is_held)
{
    struct gate connection = connection_past_gate();
    encrypt_end(take(connection.ends[0]), TLS_RX);
    encrypt_end(connection.ends[1], TLS_TX);
    CHECK(read_is_held(connection));
}

CASE(cipher_read_is_held)
{
    struct sockaddr_alg name = { .salg_family = AF_ALG, .salg_type = "skcipher", .salg_name = "ctr(aes)" };
    int cipher = (int)call_past_gate(SYS_socket, AF_ALG, SOCK_SEQPACKET, 0, 0);
    NEEDS(bind(cipher, (struct sockaddr *)&name, sizeof name) == 0, "AF_ALG");
    CHECK(setsockopt(cipher, SOL_ALG, ALG_SET_KEY, "a key of sixteen", 16) == 0);
    int operation = take(accept(cipher, NULL, NULL));
    CHECK(read_is_held((struct gate){ { operation, operation } }));
}

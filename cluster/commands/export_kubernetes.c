/* For each node a Secret with its description, a headless Service that names it, and a StatefulSet of one. */
#include <stdlib.h>

#include "cluster/commands/export.h"
#include "cluster/files.h"
#include "cluster/quote.h"
#include "config.h"

#define DATA "/data"
#define KEEP "hercplex, keep, /etc/hercplex/node.json"

/* Each pod is a host, reached by its Service's name. */
static void give_each_node_a_host(struct project *project)
{
    struct plex *plex = project->plex;
    plex->hosts.count = 0;
    EACH (node, plex->nodes) {
        const char *name = export_slug(plex->arena, plex->name, node->name);
        *APPEND(plex->arena, plex->hosts) = (struct plex_host){.name = name, .address = name, .dir = DATA};
    }
    EACH (node, plex->nodes) {
        node->host = &plex->hosts.items[node - plex->nodes.items];
        node->addresses.count = 0;
    }
}

static bool needs_files(const struct plex *plex, const struct plex_node *node)
{
    EACH (volume, plex->volumes)
        if (volume->server.node == node && !volume->create)
            return true;
    EACH (device, node->config.devices)
        if (device->is_disk && device->file)
            return true;
    return node->files.count > 0;
}

static void put_head(FILE *out, const char *version, const char *kind, const char *name, const char *labels)
{
    fprintf(out, "---\napiVersion: %s\nkind: %s\nmetadata:\n  name: %s\n  labels: %s\n", version, kind, name, labels);
}

static void put_pod(FILE *out, const json_t *node, const char *name, const char *image, bool waits_for_files)
{
    fprintf(out,
            "    spec:\n"
            "      terminationGracePeriodSeconds: %d\n"
            "      securityContext: {runAsNonRoot: true, runAsUser: 3990, runAsGroup: 3990, fsGroup: 3990}\n",
            export_stop_seconds(node));
    if (waits_for_files)
        fprintf(out,
                "      initContainers:\n"
                "        - name: files  # copy the node's files into " DATA ", and then make " DATA "/.loaded\n"
                "          image: %s\n"
                "          command: [sh, -c, \"until test -e " DATA "/.loaded; do sleep 1; done\"]\n"
                "          volumeMounts: [{name: data, mountPath: " DATA "}]\n",
                image);
    fprintf(out,
            "      containers:\n"
            "        - name: node\n"
            "          image: %s\n"
            "          command: [" KEEP "]\n"
            "          readinessProbe: {exec: {command: [" KEEP ", --probe]}, periodSeconds: 5, timeoutSeconds: 5}\n"
            "          volumeMounts: [{name: data, mountPath: " DATA
            "}, {name: spec, mountPath: /etc/hercplex, readOnly: true}]\n"
            "      volumes: [{name: spec, secret: {secretName: %s, defaultMode: 288}}]\n",
            image, name);
}

static void put_node(FILE *out, struct project *project, const json_t *node, const char *image, bool waits_for_files)
{
    struct arena *arena = project->arena;
    const char *name = export_name(project, node);
    const char *selector =
        arena_format(arena, "{app.kubernetes.io/name: hercplex, app.kubernetes.io/instance: %s}", name);
    put_head(out, "v1", "Secret", name, selector);
    fprintf(out, "stringData:\n  node.json: %s\n", arena_keep(arena, quote_yaml(export_spec(project, node))));
    put_head(out, "v1", "Service", name, selector);
    fprintf(out, "spec:\n  clusterIP: None\n  publishNotReadyAddresses: true\n  selector: %s\n", selector);
    put_head(out, "apps/v1", "StatefulSet", name, selector);
    fprintf(out,
            "spec:\n"
            "  serviceName: %s\n"
            "  replicas: 1\n"
            "  selector: {matchLabels: %s}\n"
            "  volumeClaimTemplates:\n"
            "    - metadata: {name: data}\n"
            "      spec: {accessModes: [ReadWriteOnce], resources: {requests: {storage: 10Gi}}}\n"
            "  template:\n"
            "    metadata:\n"
            "      labels: %s\n"
            "      annotations: {hercplex/digest: \"%s\"}\n",
            name, selector, selector, get_text(json_object_get(node, "spec"), "digest"));
    put_pod(out, node, name, image, waits_for_files);
}

bool export_kubernetes(struct project *project, const struct invocation *invocation)
{
    project_read(project);
    give_each_node_a_host(project);
    if (!project_derive(project) || !project_add_keys(project))
        return false;
    const char *image =
        arena_keep(project->arena, quote_yaml(invocation->image ? invocation->image : "hercplex:" PACKAGE_VERSION));
    char *text;
    size_t length;
    FILE *out = open_memstream(&text, &length);
    EACH_JSON (node, json_object_get(project->plan, "nodes"))
        put_node(out, project, node, image, needs_files(project->plex, &project->plex->nodes.items[node_index]));
    fclose(out);
    arena_keep(project->arena, text);
    if (!invocation->output)
        return fputs(text, stdout) >= 0;
    return export_write(arena_format(project->arena, "%s/kubernetes.yaml", invocation->output), text, MODE_PRIVATE);
}

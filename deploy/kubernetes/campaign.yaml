# Runs /data/campaign.toml on the cluster of cluster.yaml. A retry goes on where the last stopped.
apiVersion: batch/v1
kind: Job
metadata:
  name: quakecast-campaign
spec:
  backoffLimit: 4
  template:
    metadata:
      labels: {app.kubernetes.io/name: quakecast-campaign}
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      securityContext: {fsGroup: 1000}
      containers:
        - name: campaign
          image: quakecast:local
          args: [quakecast, run, campaign.toml, --scheduler, "tcp://quakecast-scheduler:8786"]
          volumeMounts:
            - {name: data, mountPath: /data}
      volumes:
        - name: data
          persistentVolumeClaim: {claimName: quakecast-data}
